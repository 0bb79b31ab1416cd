namespace Equilibria.Modeling;

/// <summary>
/// A variable. Owner is a player's index or -1; Map is the node of its map entry or -1; Start is NaN unless given.
/// </summary>
internal readonly record struct VariableData(
    string Name,
    int Node,
    double Lower,
    double Upper,
    double Start,
    int Owner,
    int Map,
    int Origin
)
{
    public bool HasOwner => Owner != Graph.None;

    public bool HasMapEntry => Map != Graph.None;

    public bool IsDecided => HasOwner || HasMapEntry;
}

/// <summary>A player, with the node that it minimizes.</summary>
internal readonly record struct PlayerData(string Name, int Cost, bool Maximizes);

/// <summary>Excess ≤ 0, or = 0. Owner is -1 for a shared constraint.</summary>
internal readonly record struct ConstraintData(string Name, int Excess, bool IsEquality, int Owner, int Origin)
{
    public bool IsShared => Owner == Graph.None;

    public double LeastMultiplier => IsEquality ? double.NegativeInfinity : 0;
}

internal readonly record struct ReportData(string Name, int Value);

/// <summary>A finished model: its parts, as nodes of one graph.</summary>
internal sealed record ModelData(
    Graph Graph,
    VariableData[] Variables,
    PlayerData[] Players,
    ConstraintData[] Constraints,
    ReportData[] Reports,
    Distribution[] Sources
)
{
    /// <summary>A function of all the variables, whose gradient is added to the map.</summary>
    public int Penalty { get; init; } = Graph.Zero;

    public int[] Costs() => Array.ConvertAll(Players, player => player.Cost);

    public int[] Excesses() => Array.ConvertAll(Constraints, constraint => constraint.Excess);

    public int[] Owners() => Array.ConvertAll(Variables, variable => variable.Owner);

    public int[] MapEntries() =>
        Array.ConvertAll(Variables, variable => variable.HasMapEntry ? variable.Map : Graph.Zero);

    public int[] ReportValues() => Array.ConvertAll(Reports, report => report.Value);
}
