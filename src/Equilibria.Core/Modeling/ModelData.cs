namespace Equilibria.Modeling;

/// <summary>Why a variable or a constraint is in a model.</summary>
internal enum Role : byte
{
    Stated,

    /// <summary>It stands for a mean of decisions, or defines that.</summary>
    Mean,

    /// <summary>The threshold t of a cvar.</summary>
    CvarThreshold,

    /// <summary>The excess z of a loss over that threshold, or the constraint z ≥ loss − t.</summary>
    CvarExcess,
}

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
    /// <summary>Whether it has a value of its own in each scenario.</summary>
    public bool IsRecourse { get; init; }

    /// <summary>Whether it is a market's price, whose map entry is the supply left over.</summary>
    public bool IsPrice { get; init; }

    public Role Role { get; init; }

    /// <summary>In an extensive form, the scenario that this copy is for.</summary>
    public int? Scenario { get; init; }

    public bool HasOwner => Owner != Graph.None;

    public bool HasMapEntry => Map != Graph.None;

    public bool IsDecided => HasOwner || HasMapEntry;
}

/// <summary>A player, with the node that it minimizes.</summary>
internal readonly record struct PlayerData(string Name, int Cost, bool Maximizes)
{
    /// <summary>Whether it decides first, and foresees the equilibrium of all that is not a leader.</summary>
    public bool IsLeader { get; init; }
}

/// <summary>Excess ≤ 0, or = 0. Owner is -1 for a shared constraint.</summary>
internal readonly record struct ConstraintData(string Name, int Excess, bool IsEquality, int Owner, int Origin)
{
    /// <summary>Whether it holds in each scenario, with a multiplier for each. Otherwise it holds on average.</summary>
    public bool IsRecourse { get; init; }

    public Role Role { get; init; }

    /// <summary>In an extensive form, the scenario that this copy is for.</summary>
    public int? Scenario { get; init; }

    public bool IsShared => Owner == Graph.None;

    /// <summary>By how much a value of the excess misses the constraint.</summary>
    public double Violation(double excess) => IsEquality ? Math.Abs(excess) : Math.Max(0, excess);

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

    public string[] Warnings { get; init; } = [];

    /// <summary>The bounds of recourse that are not constants. They have no multipliers in a result.</summary>
    public ConstraintData[] MovingBounds { get; init; } = [];

    /// <summary>The random quantities under the names that the model gave them.</summary>
    public ReportData[] Draws { get; init; } = [];

    /// <summary>
    /// Whether it has recourse, a constraint in each scenario, or a statistic that is no plain expectation.
    /// </summary>
    public bool HasStages { get; init; }

    /// <summary>
    /// A model over the same variables, whose solution in a typical scenario is where to start; null if any start will
    /// do.
    /// </summary>
    public ModelData? StartModel { get; init; }

    /// <summary>Whether its laws are a sample already, to be summed over whatever that costs.</summary>
    public bool IsSampleAverage { get; init; }

    /// <summary>Whether one player decides everything.</summary>
    public bool HasOneOwner => Players.Length == 1 && Array.TrueForAll(Variables, variable => variable.HasOwner);

    public bool HasLeaders => Array.Exists(Players, player => player.IsLeader);

    public bool BelongsToLeader(int variable) =>
        Variables[variable] is { HasOwner: true, Owner: int owner } && Players[owner].IsLeader;

    /// <summary>For each node of the graph, whether it depends on one of the model's variables that is meant.</summary>
    public bool[] FindDependents(Func<int, bool> isMeant) =>
        Graph.FindDependents(node => node.Op == Op.Variable && node.A < Variables.Length && isMeant(node.A));

    public int[] Costs() => Array.ConvertAll(Players, player => player.Cost);

    public int[] Excesses() => Array.ConvertAll(Constraints, constraint => constraint.Excess);

    public int[] Owners() => Array.ConvertAll(Variables, variable => variable.Owner);

    public int[] MapEntries() =>
        Array.ConvertAll(Variables, variable => variable.HasMapEntry ? variable.Map : Graph.Zero);

    /// <summary>Every node that decides the equilibrium.</summary>
    public int[] SolvedRoots() =>
        [.. Costs(), .. MapEntries(), .. Excesses(), .. Array.ConvertAll(MovingBounds, bound => bound.Excess), Penalty];

    public ModelData WithCosts(ReadOnlySpan<int> costs)
    {
        PlayerData[] players = [.. Players];
        for (int p = 0; p < players.Length; p++)
        {
            players[p] = players[p] with { Cost = costs[p] };
        }

        return this with
        {
            Players = players,
        };
    }

    /// <summary>An entry for each variable; those of players are left out.</summary>
    public ModelData WithMapEntries(ReadOnlySpan<int> entries)
    {
        VariableData[] variables = [.. Variables];
        for (int i = 0; i < variables.Length; i++)
        {
            variables[i] = variables[i] with { Map = variables[i].HasOwner ? Graph.None : entries[i] };
        }

        return this with
        {
            Variables = variables,
        };
    }

    /// <summary>
    /// The same model over other nodes: its costs, map entries, constraints, bounds and reports, all at once.
    /// </summary>
    public ModelData Rewritten(Func<int[], int[]> rewrite)
    {
        int[] roots = rewrite([.. SolvedRoots(), .. ReportValues()]);
        int next = Players.Length + Variables.Length;
        return WithCosts(roots).WithMapEntries(roots.AsSpan(Players.Length)) with
        {
            Constraints = Array.ConvertAll(Constraints, constraint => constraint with { Excess = roots[next++] }),
            MovingBounds = Array.ConvertAll(MovingBounds, bound => bound with { Excess = roots[next++] }),
            Penalty = roots[next++],
            Reports = Array.ConvertAll(Reports, report => report with { Value = roots[next++] }),
        };
    }

    /// <summary>The same model in a graph of its own.</summary>
    /// <param name="substitutesFixed">Whether a variable whose bounds are equal becomes that constant.</param>
    public ModelData Copy(bool substitutesFixed = false)
    {
        var target = new Graph { Columns = Graph.Columns, Places = Graph.Places };
        int[] leaves = Indices.Select(Variables.Length, i => target.Leaf(Op.Variable, i));
        var copy = Rewritten(roots =>
            Rewriter.Apply(Graph, target, roots, (node, _) =>
                Graph[node] is { Op: Op.Variable, A: int i } ? Image(i) : Graph.None
            )
        );
        return copy with
        {
            Graph = target,
            Variables = Indices.Select(leaves.Length, i => copy.Variables[i] with { Node = leaves[i] }),
            Draws = [],
        };

        int Image(int i) =>
            substitutesFixed && Variables[i].Lower == Variables[i].Upper
                ? target.Constant(Variables[i].Lower)
                : leaves[i];
    }

    public int[] ReportValues() => Array.ConvertAll(Reports, report => report.Value);

    /// <summary>The names of the variables, the constraints, the players and the reports.</summary>
    public string[] FigureNames() =>
        [
            .. Variables.Select(variable => variable.Name),
            .. Constraints.Select(constraint => constraint.Name),
            .. Players.Select(player => player.Name),
            .. Reports.Select(report => report.Name),
        ];
}
