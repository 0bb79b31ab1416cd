namespace Equilibria;

/// <summary>What a <see cref="SolveEvent"/> tells of.</summary>
public enum SolveEventKind
{
    /// <summary>The sizes of the problem, as it is stated or as it is solved.</summary>
    Size,

    /// <summary>One step of a method.</summary>
    Iteration,

    /// <summary>One round of sampling.</summary>
    Round,

    /// <summary>The solver starts again. The description is the cause.</summary>
    Restart,

    /// <summary>One check of a point, with the figures <c>figure</c> and <c>limit</c>.</summary>
    Check,

    /// <summary>The <c>seconds</c> that one phase took in all. These events come last.</summary>
    Phase,
}

/// <summary>One line of a run's log, as <c>--verbose</c> prints it. Its wording may change between releases.</summary>
public sealed class SolveEvent
{
    internal SolveEvent(
        SolveEventKind kind,
        double seconds,
        string description,
        IReadOnlyDictionary<string, double> figures
    )
    {
        Kind = kind;
        Seconds = seconds;
        Description = description;
        Figures = figures;
    }

    /// <summary>What it tells of.</summary>
    public SolveEventKind Kind { get; }

    /// <summary>The time since the solve began.</summary>
    public double Seconds { get; }

    /// <summary>The name of the method, the check or the phase, or the cause of a restart.</summary>
    public string Description { get; }

    /// <summary>Its numbers by name, such as <c>residual</c>, <c>mu</c> and <c>step</c>.</summary>
    public IReadOnlyDictionary<string, double> Figures { get; }

    /// <summary>The description and the figures, on one line.</summary>
    public override string ToString() =>
        string.Join(
            ", ",
            [Description, .. Figures.Select(figure => FormattableString.Invariant($"{figure.Key} {figure.Value:G6}"))]
        );
}
