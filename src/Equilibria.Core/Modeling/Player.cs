using Equilibria.Modeling;

namespace Equilibria;

/// <summary>
/// One decision maker of a <see cref="Model"/>: its variables, its own constraints and one objective.
/// </summary>
public sealed class Player
{
    private readonly ModelBuilder model;

    internal Player(ModelBuilder model, string name, int index, int origin)
    {
        this.model = model;
        Name = name;
        Index = index;
        Origin = origin;
    }

    /// <summary>The player's key in a result.</summary>
    public string Name { get; }

    internal int Index { get; }

    internal int Origin { get; }

    /// <summary>The node that the player minimizes, once it has an objective.</summary>
    internal int Cost { get; private set; } = Graph.None;

    internal bool Maximizes { get; private set; }

    internal bool IsLeader { get; init; }

    /// <summary>What a message calls it.</summary>
    internal string Kind => IsLeader ? "leader" : "player";

    /// <summary>Adds a variable that this player decides.</summary>
    public Expr Variable(
        string name,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity,
        double? start = null
    ) => model.AddVariable(name, lower, upper, start, this);

    /// <summary>Adds the variables name[1] to name[count], which come back counted from 0.</summary>
    public Expr[] Variables(
        string name,
        int count,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    ) => model.AddVariables(name, count, lower, upper, this);

    /// <summary>
    /// Adds a variable name[key] for each key. A tuple is written as its parts, with commas between them.
    /// </summary>
    public IReadOnlyDictionary<TKey, Expr> VariablesOver<TKey>(
        string name,
        IEnumerable<TKey> keys,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    )
        where TKey : notnull => model.AddVariables(name, keys, lower, upper, this);

    /// <summary>Adds a decision that is made in each scenario, once the draw is known.</summary>
    /// <param name="name">Its key in a result.</param>
    /// <param name="lower">Its lower bound, which may be random; none if null.</param>
    /// <param name="upper">Its upper bound, likewise.</param>
    public Expr Recourse(string name, Expr? lower = null, Expr? upper = null) =>
        model.AddRecourse(name, lower ?? double.NegativeInfinity, upper ?? double.PositiveInfinity, start: null, this);

    /// <summary>Adds the recourse name[key] for each key.</summary>
    public IReadOnlyDictionary<TKey, Expr> RecourseOver<TKey>(
        string name,
        IEnumerable<TKey> keys,
        Expr? lower = null,
        Expr? upper = null
    )
        where TKey : notnull => ModelBuilder.Over(name, keys, entry => Recourse(entry, lower, upper));

    /// <summary>
    /// Adds a constraint that binds this player alone. If it is not convex in the player's own variables, it must be
    /// smooth. With recourse or random quantities, it holds in every scenario.
    /// </summary>
    public void Constrain(string name, Relation relation) => model.AddConstraint(name, relation, this);

    /// <summary>Sets the cost whose expectation the player minimizes.</summary>
    public void Minimize(Expr cost)
    {
        if (Cost != Graph.None)
        {
            throw new InputException($"{Name} already has an objective");
        }

        Cost = cost.NodeIn(model.Graph);
    }

    /// <summary>Sets the payoff whose expectation the player maximizes.</summary>
    public void Maximize(Expr payoff)
    {
        Minimize(-payoff);
        Maximizes = true;
    }
}
