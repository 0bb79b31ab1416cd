using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Chance;
using Equilibria.Sets;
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
    private readonly List<ConstraintData> movingBounds = [];
    private readonly List<ReportData> reports = [];
    private readonly List<ReportData> draws = [];
    private readonly List<Distribution> sources = [];
    private readonly HashSet<string> variableNames = [];
    private readonly HashSet<string> playerNames = [];
    private readonly HashSet<string> constraintNames = [];
    private readonly HashSet<string> reportNames = [];
    private Player? planner;

    /// <summary>With room for some parameters that stay inputs.</summary>
    public ModelBuilder(int inputs = 0)
    {
        Graph = new Graph
        {
            Parameters = inputs > 0 ? new(inputs) : null,
            VariableName = index => variables[index].Name,
        };
        Parameters = new ParameterUses(Graph);
    }

    public Graph Graph { get; }

    public ParameterUses Parameters { get; }

    /// <summary>What is allowed, but may not be what was meant. Each names its place.</summary>
    public List<string> Warnings { get; } = [];

    /// <summary>
    /// The values of a text's scalar parameters, and if they were asked for, of its indexed ones' entries.
    /// </summary>
    public OrderedDictionary<string, double> Values { get; } = [];

    /// <summary>It changes whenever a part is added to the model.</summary>
    public int Parts => variables.Count + players.Count + constraints.Count + reports.Count;

    /// <summary>
    /// The owner of the variables that belong to no player and have no map entry. Asking for it adds it.
    /// </summary>
    public Player Planner() => planner ??= AddPlayer(PlannerName);

    public Player AddPlayer(string name, bool isLeader = false)
    {
        Claim(playerNames, name, "player");
        players.Add(new Player(this, name, players.Count, Graph.Origin) { IsLeader = isLeader });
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

    /// <summary>With bounds that are data.</summary>
    public Expr AddVariableWithin(string name, Expr lower, Expr upper, double? start, Player? owner)
    {
        var variable = AddVariable(name, Parameters.Present(lower), Parameters.Present(upper), start, owner);
        Note(lower, isUpper: false);
        Note(upper, isUpper: true);
        return variable;

        void Note(Expr bound, bool isUpper)
        {
            if (!bound.IsConstant)
            {
                Parameters.Bounds.Add(new(variables.Count - 1, isUpper, bound.NodeIn(Graph)));
            }
        }
    }

    /// <summary>A decision that is made in each scenario, once the draw is known.</summary>
    public Expr AddRecourse(string name, Expr lower, Expr upper, double? start, Player? owner)
    {
        var variable = AddVariable(
            name,
            lower.IsConstant ? lower.Value : double.NegativeInfinity,
            upper.IsConstant ? upper.Value : double.PositiveInfinity,
            start,
            owner
        );
        variables[^1] = variables[^1] with { IsRecourse = true };
        if (!lower.IsConstant)
        {
            AddBound($"the lower bound of {name}", lower - variable);
        }

        if (!upper.IsConstant)
        {
            AddBound($"the upper bound of {name}", variable - upper);
        }

        return variable;

        void AddBound(string what, Expr excess) =>
            movingBounds.Add(new(what, excess.NodeIn(Graph), IsEquality: false, IndexOf(owner), Graph.Origin));
    }

    /// <summary>A market's price. <see cref="Clear"/> gives it its relation.</summary>
    public Expr AddPrice(string name)
    {
        var price = AddVariable(name, 0, double.PositiveInfinity, start: null, owner: null);
        variables[^1] = variables[^1] with { IsPrice = true };
        return price;
    }

    /// <summary>Makes a price keep supply from falling short, or with an equality from differing.</summary>
    public void Clear(Expr price, Relation relation)
    {
        var node = Graph[price.NodeIn(Graph)];
        if (node.Op != Op.Variable || !variables[node.A].IsPrice || variables[node.A].HasMapEntry)
        {
            throw new InputException($"{price} is not a price that still needs its market");
        }

        variables[node.A] = variables[node.A] with
        {
            Lower = relation.IsEquality ? double.NegativeInfinity : 0,
            Map = (relation.IsEquality ? relation.Excess : -relation.Excess).NodeIn(Graph),
        };
    }

    /// <summary>Gives a random quantity its column among the scenarios of a result.</summary>
    public Expr NameDraw(string name, Expr draw)
    {
        draws.Add(new(name, draw.NodeIn(Graph)));
        return draw;
    }

    /// <summary>For a draw that is made in code.</summary>
    public string NextDrawName() => Invariant($"draw[{sources.Count + 1}]");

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
        where TKey : notnull => Over(name, keys, entry => AddVariable(entry, lower, upper, null, owner));

    /// <summary>Adds name[key] for each key.</summary>
    public static OrderedDictionary<TKey, Expr> Over<TKey>(string name, IEnumerable<TKey> keys, Func<string, Expr> add)
        where TKey : notnull
    {
        var added = new OrderedDictionary<TKey, Expr>();
        foreach (var key in keys)
        {
            added.Add(key, add($"{name}[{Spell(key)}]"));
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

    public ScenarioRow AddRows(string name, ScenarioTable table, string? weightColumn)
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
        NameDraw(name, row + 1);
        return new ScenarioRow(this, name, table, row.NodeIn(Graph));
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
            if (planner is not null && !variable.IsDecided && !variable.IsPrice)
            {
                variable = variable with { Owner = planner.Index };
            }
        }

        var objectives = new PlayerData[players.Count];
        foreach (var player in players)
        {
            objectives[player.Index] = new(player.Name, player.Cost, player.Maximizes) { IsLeader = player.IsLeader };
        }

        return new ModelData(Graph, owned, objectives, [.. constraints], [.. reports], [.. sources])
        {
            MovingBounds = [.. movingBounds],
            Draws = [.. draws],
        };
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
                    variable.IsPrice
                        ? $"the price {variable.Name} has no market to clear"
                        : $"nothing decides {variable.Name}: "
                            + "put it under a player, or add 'minimize', 'maximize' or 'map'"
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
                throw Graph.ErrorAt(player.Origin, $"the {player.Kind} {player.Name} has no 'minimize' or 'maximize'");
            }

            if (!hasVariable[player.Index])
            {
                throw Graph.ErrorAt(
                    player.Origin,
                    player == planner
                        ? "this objective has no unindented 'var' to decide; a player's lines are indented under it"
                        : $"the {player.Kind} {player.Name} has no variable"
                );
            }
        }

        if (variables.Count == 0)
        {
            throw Graph.ErrorAt(Graph.Places.Count - 1, "the model has no variables");
        }

        if (Indices.Where(variables.Count, data.BelongsToLeader).Length == variables.Count)
        {
            var leader = players.Find(player => player.IsLeader)!;
            throw Graph.ErrorAt(
                leader.Origin,
                $"nothing follows the leader {leader.Name}: add a player, a market or a map that responds to it, "
                    + "or make it a player"
            );
        }

        var written = data with { Warnings = [.. Warnings, .. MixedKinds()] };
        var staged = StageAssignment.Assign(written);
        return ChanceSmoothing.Apply(written, staged) is { } smooth ? StageAssignment.Assign(smooth) : staged;
    }

    private string Warning(int origin, string text) =>
        origin == Graph.None ? text : $"{Graph.Places[origin].Where}: {text}";

    private string[] MixedKinds() =>
        planner is not null && variables.Exists(variable => variable.HasMapEntry && !variable.IsPrice)
            ?
            [
                Warning(
                    planner.Origin,
                    "an objective beside a map is solved as a game: the planner takes the map's variables as given, "
                        + "and does not foresee how they respond; a 'leader' does"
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
