using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Modeling.Language;
using Equilibria.Numerics;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// A game, a stochastic program or a variational inequality, read from a model file or built in code.
/// Players choose before the random quantities are drawn, and each optimizes the expectation of its objective.
/// </summary>
/// <example>
/// <code>
/// var model = new Model();
/// var demand = model.Random(Distribution.Uniform(0, 100));
/// var stock = model.Variable("stock", lower: 0);
/// model.Maximize(10 * Expr.Min(stock, demand) - 3 * stock);
/// var result = Solver.Solve(model.Compile());   // stock is 70
/// </code>
/// </example>
public sealed class Model
{
    private const string PlannerName = "planner";

    private readonly List<VariableData> variables = [];
    private readonly List<Player> players = [];
    private readonly List<ConstraintData> constraints = [];
    private readonly List<ReportData> reports = [];
    private readonly List<Distribution> sources = [];
    private readonly HashSet<string> variableNames = [],
        playerNames = [],
        constraintNames = [],
        reportNames = [];
    private Player? planner;

    internal Graph Graph { get; init; } = new();

    /// <summary>Reads a <c>.eqm</c> file.</summary>
    /// <param name="path">The file. The paths inside it are relative to it.</param>
    /// <param name="parameters">Values that replace the model's scalar parameters.</param>
    /// <exception cref="InputException">The file, or one that it names, has a mistake.</exception>
    public static Model Load(string path, IReadOnlyDictionary<string, double>? parameters = null) =>
        Load(FileSource.Disk, path, parameters);

    /// <summary>Reads the text of a model. The paths inside it are relative to the current directory.</summary>
    /// <param name="text">The model.</param>
    /// <param name="parameters">Values that replace the model's scalar parameters.</param>
    /// <exception cref="InputException">The text, or a file that it names, has a mistake.</exception>
    public static Model Parse(string text, IReadOnlyDictionary<string, double>? parameters = null)
    {
        ArgumentNullException.ThrowIfNull(text);
        return Elaborator.Build(new SourceText("model", text.ReplaceLineEndings("\n")), FileSource.Disk, parameters);
    }

    /// <summary>Adds a player.</summary>
    public Player Player(string name)
    {
        players.Add(new Player(this, Claim(playerNames, name, "player"), players.Count, Graph.Origin));
        return players[^1];
    }

    /// <summary>
    /// Adds a variable that belongs to no player. It needs either <see cref="Map"/>, or <see cref="Minimize"/> or
    /// <see cref="Maximize"/> on the model.
    /// </summary>
    public Expr Variable(
        string name,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity,
        double? start = null
    ) => AddVariable(name, lower, upper, start, owner: -1);

    /// <summary>Adds an independent random quantity.</summary>
    public Expr Random(Distribution distribution)
    {
        ArgumentNullException.ThrowIfNull(distribution);
        sources.Add(distribution);
        return new Expr(Graph, Graph.Leaf(Op.Draw, sources.Count - 1));
    }

    /// <summary>Adds a row that is drawn from a table in each sample.</summary>
    /// <param name="table">The scenarios.</param>
    /// <param name="weightColumn">
    /// The column to which the rows' probabilities are proportional; equal probabilities if null.
    /// </param>
    public ScenarioRow Rows(ScenarioTable table, string? weightColumn = null)
    {
        ArgumentNullException.ThrowIfNull(table);
        double[] weights = weightColumn is null ? Kernels.Filled(table.RowCount, 1) : table.Column(weightColumn);
        if (Array.FindIndex(weights, weight => weight < 0) is >= 0 and int row)
        {
            throw new InputException(Invariant($"the weight '{weightColumn}' of row {row + 1} is negative"));
        }

        if (Kernels.Sum(weights) is not (> 0 and < double.PositiveInfinity))
        {
            throw new InputException($"the weights in '{weightColumn}' must have a positive, finite sum");
        }

        return new ScenarioRow(Graph, table, Random(Distribution.Categorical(weights)).NodeIn(Graph));
    }

    /// <summary>
    /// Makes the variables that belong to no player minimize an expected cost. The result names their owner "planner".
    /// </summary>
    public void Minimize(Expr cost) => (planner ??= Player(PlannerName)).Minimize(cost);

    /// <summary>
    /// Makes the variables that belong to no player maximize an expected payoff. The result names their owner
    /// "planner".
    /// </summary>
    public void Maximize(Expr payoff) => (planner ??= Player(PlannerName)).Maximize(payoff);

    /// <summary>Gives the entry of a variational inequality's map that belongs to a variable of no player.</summary>
    public void Map(Expr variable, Expr entry)
    {
        var node = Graph[variable.NodeIn(Graph)];
        if (node.Op != Op.Variable)
        {
            throw new InputException("a map entry must belong to a variable");
        }

        var data = variables[node.A];
        if (data.Owner >= 0)
        {
            throw new InputException(
                $"{data.Name} belongs to the player {players[data.Owner].Name}, so its map entry comes from that player's objective"
            );
        }

        if (data.Map >= 0)
        {
            throw new InputException($"{data.Name} already has a map entry");
        }

        variables[node.A] = data with { Map = entry.NodeIn(Graph) };
    }

    /// <summary>
    /// Adds a shared constraint, with one multiplier for all players. It must be convex and free of random quantities.
    /// </summary>
    public void Constrain(string name, Relation relation) => AddConstraint(name, relation, owner: -1);

    /// <summary>Adds an expression whose expectation at the solution is part of the result.</summary>
    public void Report(string name, Expr value) =>
        reports.Add(new(Claim(reportNames, name, "report"), value.NodeIn(Graph)));

    /// <summary>
    /// Checks the model and makes the problem that <see cref="Solver"/> takes. Later changes to the model do not reach
    /// that problem.
    /// </summary>
    /// <exception cref="InputException">The model is incomplete, or a constraint is not convex.</exception>
    public Problem Compile()
    {
        var data = Snapshot();
        foreach (var variable in data.Variables)
        {
            if (variable.Owner < 0 && variable.Map < 0)
            {
                throw Mistake(
                    variable.Origin,
                    $"nothing decides {variable.Name}: put it under a player, or add 'minimize', 'maximize' or 'map'"
                );
            }
        }

        var decides = new bool[players.Count];
        foreach (var variable in data.Variables)
        {
            if (variable.Owner >= 0)
            {
                decides[variable.Owner] = true;
            }
        }

        foreach (var player in players)
        {
            if (player.Cost < 0)
            {
                throw Mistake(player.Origin, $"the player {player.Name} has no 'minimize' or 'maximize'");
            }

            if (!decides[player.Index])
            {
                throw Mistake(
                    player.Origin,
                    player == planner
                        ? "this objective has no unindented 'var' to decide; a player's lines are indented under it"
                        : $"the player {player.Name} has no variable"
                );
            }
        }

        if (variables.Count == 0)
        {
            throw Mistake(Graph.Places.Count - 1, "the model has no variables");
        }

        var problem = new Problem(data);
        Convexity.Require(problem);
        return problem;
    }

    internal static Model Load(FileSource files, string path, IReadOnlyDictionary<string, double>? parameters) =>
        Elaborator.Build(
            new SourceText(path, TextDecoder.Decode(files.Read(path, Limits.ModelBytes), path)),
            files,
            parameters
        );

    internal ModelData Snapshot()
    {
        var owned = variables.ToArray();
        for (int i = 0; i < owned.Length && planner is not null; i++)
        {
            if (owned[i] is { Owner: < 0, Map: < 0 })
            {
                owned[i] = owned[i] with { Owner = planner.Index };
            }
        }

        var costs = new PlayerData[players.Count];
        foreach (var player in players)
        {
            costs[player.Index] = new(player.Name, player.Cost, player.Maximizes);
        }

        return new ModelData(Graph, owned, costs, [.. constraints], [.. reports], [.. sources]);
    }

    internal Expr AddVariable(string name, double lower, double upper, double? start, int owner)
    {
        if (!(lower <= upper) || double.IsPositiveInfinity(lower) || double.IsNegativeInfinity(upper))
        {
            throw new InputException(Invariant($"the bounds [{lower}, {upper}] of {name} leave it no value"));
        }

        if (start is { } value && !(double.IsFinite(value) && value >= lower && value <= upper))
        {
            throw new InputException(
                Invariant($"the start {value} of {name} is outside its bounds [{lower}, {upper}]")
            );
        }

        int node = Graph.Leaf(Op.Variable, variables.Count);
        variables.Add(
            new(
                Claim(variableNames, name, "variable"),
                node,
                lower,
                upper,
                start ?? double.NaN,
                owner,
                Map: -1,
                Graph.Origin
            )
        );
        return new Expr(Graph, node);
    }

    internal void AddConstraint(string name, Relation relation, int owner)
    {
        int excess = relation.Excess.NodeIn(Graph);
        if (Graph.Depends(excess, Needs.Sample))
        {
            throw new InputException(
                $"the constraint {name} depends on a random quantity, but decisions are made before the draw; state it with fixed numbers, or as a penalty in an objective"
            );
        }

        constraints.Add(
            new(Claim(constraintNames, name, "constraint"), excess, relation.IsEquality, owner, Graph.Origin)
        );
    }

    private static string Claim(HashSet<string> taken, string name, string kind)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        if (taken.Count >= Limits.Entries)
        {
            throw new InputException(Invariant($"the model has more than the limit of {Limits.Entries:N0} {kind}s"));
        }

        return taken.Add(name) ? name : throw new InputException($"the {kind} {name} is declared twice");
    }

    private InputException Mistake(int origin, string cause) => Place.Error(Graph, origin, cause);
}
