using Equilibria.Data;
using Equilibria.Formats;
using Equilibria.Language;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;

namespace Equilibria;

/// <summary>
/// A game, a stochastic program or a variational inequality, read from a model file or built in code.
/// Players choose variables before the random quantities are drawn and recourse after, and each optimizes the
/// expectation of its objective.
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
    private readonly ModelBuilder builder;

    /// <summary>How a text was built, and how many parts it gave.</summary>
    private readonly ModelSource? modelSource;

    private readonly int partsOfText;

    /// <summary>An empty model, to build in code.</summary>
    public Model()
        : this(new ModelBuilder()) { }

    private Model(ModelBuilder builder) => this.builder = builder;

    private Model(SourceText source, TableCache tables, SuppliedInputs inputs)
    {
        builder = Elaborator.Build(source, tables, inputs);
        modelSource = new ModelSource(source, tables, inputs, builder.Values);
        partsOfText = builder.Parts;
    }

    /// <summary>
    /// Reads a <c>.eqm</c> file, a linear or quadratic program from a <c>.mps</c> or <c>.qps</c> file, or a stochastic
    /// program from the <c>.cor</c> file of SMPS.
    /// </summary>
    /// <param name="path">The file. The paths inside it are relative to it.</param>
    /// <param name="parameters">Values that replace the model's scalar parameters.</param>
    /// <exception cref="InputException">The file, or one that it names, has a mistake.</exception>
    public static Model Load(string path, IReadOnlyDictionary<string, double>? parameters = null) =>
        Load(FileSource.Disk, path, parameters);

    /// <summary>Reads the text of a model. The paths inside it are relative to the current directory.</summary>
    /// <param name="text">The model.</param>
    /// <param name="parameters">Values that replace the model's scalar parameters.</param>
    /// <exception cref="InputException">The text, or a file that it names, has a mistake.</exception>
    public static Model Parse(string text, IReadOnlyDictionary<string, double>? parameters = null) =>
        Build(SourceText.Of(text), new TableCache(FileSource.Disk), parameters);

    /// <summary>Adds a player.</summary>
    public Player Player(string name) => builder.AddPlayer(name);

    /// <summary>
    /// Adds a player who decides first, and foresees the equilibrium of all that is not a leader. Its objective and
    /// constraints may hold the followers' variables and prices. Several leaders play Nash with each other.
    /// </summary>
    public Player Leader(string name) => builder.AddPlayer(name, isLeader: true);

    /// <summary>
    /// Adds a variable that belongs to no player. It needs either <see cref="Map"/>, or <see cref="Minimize"/> or
    /// <see cref="Maximize"/> on the model.
    /// </summary>
    public Expr Variable(
        string name,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity,
        double? start = null
    ) => builder.AddVariable(name, lower, upper, start, owner: null);

    /// <summary>Adds the variables name[1] to name[count], which come back counted from 0.</summary>
    public Expr[] Variables(
        string name,
        int count,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    ) => builder.AddVariables(name, count, lower, upper, owner: null);

    /// <summary>
    /// Adds a variable name[key] for each key. A tuple is written as its parts, with commas between them.
    /// </summary>
    public IReadOnlyDictionary<TKey, Expr> VariablesOver<TKey>(
        string name,
        IEnumerable<TKey> keys,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    )
        where TKey : notnull => builder.AddVariables(name, keys, lower, upper, owner: null);

    /// <summary>
    /// Adds a decision that is made in each scenario, once the draw is known. It belongs to no player.
    /// </summary>
    /// <param name="name">Its key in a result.</param>
    /// <param name="lower">Its lower bound, which may be random; none if null.</param>
    /// <param name="upper">Its upper bound, likewise.</param>
    public Expr Recourse(string name, Expr? lower = null, Expr? upper = null) =>
        builder.AddRecourse(
            name,
            lower ?? double.NegativeInfinity,
            upper ?? double.PositiveInfinity,
            start: null,
            owner: null
        );

    /// <summary>Adds the recourse name[key] for each key.</summary>
    public IReadOnlyDictionary<TKey, Expr> RecourseOver<TKey>(
        string name,
        IEnumerable<TKey> keys,
        Expr? lower = null,
        Expr? upper = null
    )
        where TKey : notnull => ModelBuilder.Over(name, keys, entry => Recourse(entry, lower, upper));

    /// <summary>Adds a price that every player takes as given. <see cref="Market"/> says what sets it.</summary>
    public Expr Price(string name) => builder.AddPrice(name);

    /// <summary>
    /// Makes a price clear a market. With <c>supply &gt;= demand</c> it is not negative, and is zero where supply is
    /// left over; with an equality it is free. There is one price in each scenario if the relation depends on the
    /// scenario.
    /// </summary>
    public void Market(Expr price, Relation relation) => builder.Clear(price, relation);

    /// <summary>Adds random quantities with a joint normal law. The covariance may be singular.</summary>
    public Expr[] MultivariateNormal(IEnumerable<double> mean, double[,] covariance)
    {
        ArgumentNullException.ThrowIfNull(covariance);
        double[] centre = [.. mean];
        if (covariance.GetLength(0) != centre.Length || covariance.GetLength(1) != centre.Length)
        {
            throw new InputException("the covariance matrix needs a row and a column for each mean");
        }

        string name = builder.NextDrawName();
        var draws = CorrelatedNormals.Add(builder, centre, (i, j) => covariance[i, j]);
        return Indices.Select(draws.Length, k =>
            builder.NameDraw(FormattableString.Invariant($"{name}[{k + 1}]"), draws[k])
        );
    }

    /// <summary>Adds an independent random quantity.</summary>
    public Expr Random(Distribution distribution)
    {
        ArgumentNullException.ThrowIfNull(distribution);
        return builder.NameDraw(builder.NextDrawName(), builder.AddRandom(distribution));
    }

    /// <summary>Adds a row that is drawn from a table in each sample.</summary>
    /// <param name="table">The scenarios.</param>
    /// <param name="weightColumn">
    /// The column to which the rows' probabilities are proportional; equal probabilities if null.
    /// </param>
    public ScenarioRow Rows(ScenarioTable table, string? weightColumn = null)
    {
        ArgumentNullException.ThrowIfNull(table);
        return builder.AddRows(builder.NextDrawName(), table, weightColumn);
    }

    /// <summary>
    /// Makes the variables that belong to no player minimize an expected cost. The result names their owner "planner".
    /// </summary>
    public void Minimize(Expr cost) => builder.Planner().Minimize(cost);

    /// <summary>
    /// Makes the variables that belong to no player maximize an expected payoff. The result names their owner
    /// "planner".
    /// </summary>
    public void Maximize(Expr payoff) => builder.Planner().Maximize(payoff);

    /// <summary>Gives the entry of a variational inequality's map that belongs to a variable of no player.</summary>
    public void Map(Expr variable, Expr entry) => builder.AddMapEntry(variable, entry);

    /// <summary>
    /// Adds a shared constraint, with one multiplier for all players. If it is not convex, it must be smooth. With
    /// recourse or random quantities, it holds in every scenario.
    /// </summary>
    public void Constrain(string name, Relation relation) => builder.AddConstraint(name, relation, owner: null);

    /// <summary>Adds an expression whose expectation at the solution is part of the result.</summary>
    public void Report(string name, Expr value) => builder.AddReport(name, value);

    /// <summary>
    /// Checks the model and makes the problem that <see cref="Solver"/> takes. Later changes to the model do not reach
    /// that problem.
    /// </summary>
    /// <exception cref="InputException">
    /// The model is incomplete, or a constraint with a kink, or the problem of a leader's follower, is not convex.
    /// </exception>
    public Problem Compile()
    {
        var problem = new Problem(Markets.Balance(builder.Finish()))
        {
            Source = builder.Parts == partsOfText ? modelSource : null,
        };
        var oneStage = problem.TwoStage is null ? problem : new Problem(TypicalModel.Of(problem.Model));
        if (problem.Model.HasLeaders)
        {
            FollowerConvexity.Require(problem.Model);
        }

        problem.NonConvexConstraint = ConstraintConvexity.Check(oneStage);
        return problem;
    }

    internal static Model Load(FileSource files, string path, IReadOnlyDictionary<string, double>? parameters)
    {
        bool isStochastic = SmpsModel.IsCoreFile(path);
        if (!isStochastic && !MpsModel.IsMpsFile(path))
        {
            return Build(SourceText.Read(files, path), new TableCache(files), parameters);
        }

        return parameters is { Count: > 0 }
            ? throw new InputException(path, "an MPS file has no parameters to set")
            : new(isStochastic ? SmpsModel.Load(files, path) : MpsModel.Load(files, path));
    }

    internal static Model Build(
        SourceText source,
        TableCache tables,
        IReadOnlyDictionary<string, double>? parameters
    ) => Build(source, tables, new SuppliedInputs(parameters));

    internal static Model Build(SourceText source, TableCache tables, SuppliedInputs inputs) =>
        new(source, tables, inputs.Frozen());
}
