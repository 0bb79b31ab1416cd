using System.Runtime.CompilerServices;
using Equilibria.Geometry;
using Equilibria.Modeling.Language;
using Equilibria.Numerics;
using static System.FormattableString;

namespace Equilibria.Modeling;

/// <summary>
/// A model while it is being written, in the language or in C#. Every rule on what a model may hold is here.
/// </summary>
internal sealed class ModelBuilder
{
    private const string PlannerName = "planner";

    private readonly List<VariableData> variables = [];
    private readonly List<Player> players = [];
    private readonly List<ConstraintData> constraints = [];
    private readonly List<ReportData> reports = [];
    private readonly List<Distribution> sources = [];
    private readonly HashSet<string> variableNames = [];
    private readonly HashSet<string> playerNames = [];
    private readonly HashSet<string> constraintNames = [];
    private readonly HashSet<string> reportNames = [];
    private Player? planner;

    public ModelBuilder() => Graph.VariableName = index => variables[index].Name;

    public Graph Graph { get; } = new();

    /// <summary>What is allowed, but may not be what was meant. Each names its place.</summary>
    public List<string> Warnings { get; } = [];

    /// <summary>The values of a text's scalar parameters.</summary>
    public Dictionary<string, double> Scalars { get; } = [];

    /// <summary>It changes whenever a part is added to the model.</summary>
    public int Parts => variables.Count + players.Count + constraints.Count + reports.Count;

    /// <summary>
    /// The owner of the variables that belong to no player and have no map entry. Asking for it adds it.
    /// </summary>
    public Player Planner() => planner ??= AddPlayer(PlannerName);

    public Player AddPlayer(string name)
    {
        Claim(playerNames, name, "player");
        players.Add(new Player(this, name, players.Count, Graph.Origin));
        return players[^1];
    }

    public Expr AddVariable(string name, double lower, double upper, double? start, Player? owner)
    {
        if (!BoxSet.LeavesAValue(lower, upper))
        {
            throw new InputException(Invariant($"the bounds [{lower}, {upper}] of {name} leave it no value"));
        }

        if (start is { } value && !(double.IsFinite(value) && value >= lower && value <= upper))
        {
            throw new InputException(
                Invariant($"the start {value} of {name} is outside its bounds [{lower}, {upper}]")
            );
        }

        Claim(variableNames, name, "variable");
        int node = Graph.Leaf(Op.Variable, variables.Count);
        variables.Add(
            new(name, node, lower, upper, start ?? double.NaN, IndexOf(owner), Map: Graph.None, Graph.Origin)
        );
        return new Expr(Graph, node);
    }

    public Expr[] AddVariables(string name, int count, double lower, double upper, Player? owner)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(count, Limits.Entries);
        return Indices.Select(count, i => AddVariable(Invariant($"{name}[{i + 1}]"), lower, upper, null, owner));
    }

    public OrderedDictionary<TKey, Expr> AddVariables<TKey>(
        string name,
        IEnumerable<TKey> keys,
        double lower,
        double upper,
        Player? owner
    )
        where TKey : notnull
    {
        var added = new OrderedDictionary<TKey, Expr>();
        foreach (var key in keys)
        {
            added.Add(key, AddVariable($"{name}[{Spell(key)}]", lower, upper, null, owner));
        }

        return added;

        static string Spell(object? key) =>
            key is ITuple tuple
                ? string.Join(',', Indices.Select(tuple.Length, k => Spell(tuple[k])))
                : Member.Key(Invariant($"{key}"));
    }

    public Expr AddRandom(Distribution distribution)
    {
        if (distribution.Lookup is var (position, values))
        {
            Graph.Columns.Add(values);
            return new Expr(Graph, Graph.Cell(AddRandom(position).NodeIn(Graph), Graph.Columns.Count - 1));
        }

        sources.Add(distribution);
        return new Expr(Graph, Graph.Leaf(Op.Draw, sources.Count - 1));
    }

    public ScenarioRow AddRows(ScenarioTable table, string? weightColumn)
    {
        double[] weights = weightColumn is null ? Kernels.Filled(table.RowCount, 1) : table.Column(weightColumn);
        int negative = Array.FindIndex(weights, weight => weight < 0);
        if (negative >= 0)
        {
            throw new InputException(Invariant($"the weight '{weightColumn}' of row {negative + 1} is negative"));
        }

        if (Kernels.Sum(weights) is not (> 0 and < double.PositiveInfinity))
        {
            throw new InputException($"the weights in '{weightColumn}' must have a positive, finite sum");
        }

        var row = AddRandom(Distribution.Categorical(weights));
        return new ScenarioRow(Graph, table, row.NodeIn(Graph));
    }

    public void AddMapEntry(Expr variable, Expr entry)
    {
        var node = Graph[variable.NodeIn(Graph)];
        if (node.Op != Op.Variable)
        {
            throw new InputException("a map entry must belong to a variable");
        }

        var data = variables[node.A];
        if (data.HasOwner)
        {
            throw new InputException(
                $"{data.Name} belongs to the player {players[data.Owner].Name}, "
                    + "so its map entry comes from that player's objective"
            );
        }

        if (data.HasMapEntry)
        {
            throw new InputException($"{data.Name} already has a map entry");
        }

        variables[node.A] = data with { Map = entry.NodeIn(Graph) };
    }

    public void AddConstraint(string name, Relation relation, Player? owner)
    {
        int excess = relation.Excess.NodeIn(Graph);
        if (Graph.Depends(excess, Needs.Sample))
        {
            throw new InputException(
                $"the constraint {name} depends on a random quantity, but decisions are made before the draw; "
                    + "state it with fixed numbers, or as a penalty in an objective"
            );
        }

        Claim(constraintNames, name, "constraint");
        constraints.Add(new(name, excess, relation.IsEquality, IndexOf(owner), Graph.Origin));
    }

    public void AddReport(string name, Expr value)
    {
        Claim(reportNames, name, "report");
        reports.Add(new(name, value.NodeIn(Graph)));
    }

    /// <summary>The model as it stands, whether or not it is complete.</summary>
    public ModelData Snapshot()
    {
        var owned = variables.ToArray();
        foreach (ref var variable in owned.AsSpan())
        {
            if (planner is not null && !variable.IsDecided)
            {
                variable = variable with { Owner = planner.Index };
            }
        }

        var objectives = new PlayerData[players.Count];
        foreach (var player in players)
        {
            objectives[player.Index] = new(player.Name, player.Cost, player.Maximizes);
        }

        return new ModelData(Graph, owned, objectives, [.. constraints], [.. reports], [.. sources]);
    }

    /// <summary>
    /// The model, once it is known that something decides every variable and that every player has something to decide.
    /// </summary>
    public ModelData Finish()
    {
        var data = Snapshot();
        var hasVariable = new bool[players.Count];
        foreach (var variable in data.Variables)
        {
            if (!variable.IsDecided)
            {
                throw Graph.ErrorAt(
                    variable.Origin,
                    $"nothing decides {variable.Name}: put it under a player, or add 'minimize', 'maximize' or 'map'"
                );
            }

            if (variable.HasOwner)
            {
                hasVariable[variable.Owner] = true;
            }
        }

        foreach (var player in players)
        {
            if (player.Cost == Graph.None)
            {
                throw Graph.ErrorAt(player.Origin, $"the player {player.Name} has no 'minimize' or 'maximize'");
            }

            if (!hasVariable[player.Index])
            {
                throw Graph.ErrorAt(
                    player.Origin,
                    player == planner
                        ? "this objective has no unindented 'var' to decide; a player's lines are indented under it"
                        : $"the player {player.Name} has no variable"
                );
            }
        }

        return variables.Count > 0
            ? data with
            {
                Warnings = [.. Warnings, .. MixedKinds()],
            }
            : throw Graph.ErrorAt(Graph.Places.Count - 1, "the model has no variables");
    }

    private string Warning(int origin, string text) =>
        origin == Graph.None ? text : $"{Graph.Places[origin].Where}: {text}";

    private string[] MixedKinds() =>
        planner is not null && variables.Exists(variable => variable.HasMapEntry)
            ?
            [
                Warning(
                    planner.Origin,
                    "an objective beside a map is solved as a game: the planner takes the map's variables as given, "
                        + "and does not foresee how they respond"
                ),
            ]
            : [];

    private static int IndexOf(Player? owner) => owner?.Index ?? Graph.None;

    private static void Claim(HashSet<string> taken, string name, string kind)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        if (taken.Count >= Limits.Entries)
        {
            throw new InputException(Invariant($"the model has more than the limit of {Limits.Entries:N0} {kind}s"));
        }

        if (!taken.Add(name))
        {
            throw new InputException($"the {kind} {name} is declared twice");
        }
    }
}
