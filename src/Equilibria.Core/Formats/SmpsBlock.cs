using Equilibria.Modeling;

namespace Equilibria.Formats;

internal enum MpsPart
{
    Coefficient,
    RightSide,
    Range,
    Lower,
    Upper,
    Fixed,
}

/// <summary>One number of an <see cref="MpsProgram"/>. Its row or its column is −1 where it has none.</summary>
internal sealed record MpsTarget(MpsPart Part, int Row, int Column);

/// <summary>How a random number acts on the core file's.</summary>
internal enum Modification
{
    Replace,
    Add,
    Multiply,
}

/// <summary>Numbers of the core file that are drawn together, independently of all others.</summary>
internal sealed class SmpsBlock(string name, Place place, Modification modification)
{
    public string Name => name;

    public Place Place => place;

    public Modification Modification => modification;

    /// <summary>For a continuous law, which has one outcome with one number.</summary>
    public Distribution? Law { get; init; }

    public List<SmpsOutcome> Outcomes { get; } = [];
}

/// <summary>One outcome of a block. What it does not list is as in its parent, or else as in the core file.</summary>
internal sealed class SmpsOutcome(double probability, SmpsOutcome? parent)
{
    public double Probability => probability;

    public SmpsOutcome? Parent => parent;

    public OrderedDictionary<MpsTarget, double> Values { get; } = [];
}
