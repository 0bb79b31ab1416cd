namespace Equilibria;

/// <summary>How a result's figures change with one parameter. The dictionaries have the result's keys.</summary>
public sealed record Sensitivity
{
    private static readonly Dictionary<string, Slope> Empty = [];

    internal Sensitivity() { }

    /// <summary>The parameter's value, at which the derivatives hold.</summary>
    public double At { get; internal init; }

    /// <summary>The derivatives of the decisions.</summary>
    public IReadOnlyDictionary<string, Slope> Variables { get; internal init; } = Empty;

    /// <summary>The derivatives of the recourse's means.</summary>
    public IReadOnlyDictionary<string, Slope> Recourse { get; internal init; } = Empty;

    /// <summary>The derivatives of the prices, or of their means.</summary>
    public IReadOnlyDictionary<string, Slope> Prices { get; internal init; } = Empty;

    /// <summary>The derivatives of the multipliers.</summary>
    public IReadOnlyDictionary<string, Slope> Multipliers { get; internal init; } = Empty;

    /// <summary>The derivatives of the players' objectives.</summary>
    public IReadOnlyDictionary<string, Slope> Objectives { get; internal init; } = Empty;

    /// <summary>The derivatives of the reports.</summary>
    public IReadOnlyDictionary<string, Slope> Reports { get; internal init; } = Empty;
}
