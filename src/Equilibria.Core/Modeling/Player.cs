namespace Equilibria;

/// <summary>
/// One decision maker of a <see cref="Model"/>: its variables, its own constraints and one objective.
/// </summary>
public sealed class Player
{
    private readonly Model model;

    internal Player(Model model, string name, int index, int origin) =>
        (this.model, Name, Index, Origin) = (model, name, index, origin);

    /// <summary>The player's key in a result.</summary>
    public string Name { get; }

    internal int Index { get; }

    internal int Origin { get; }

    /// <summary>The node that the player minimizes; -1 until it has an objective.</summary>
    internal int Cost { get; private set; } = -1;

    internal bool Maximizes { get; private set; }

    /// <summary>Adds a variable that this player decides.</summary>
    public Expr Variable(
        string name,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity,
        double? start = null
    ) => model.AddVariable(name, lower, upper, start, Index);

    /// <summary>
    /// Adds a constraint that binds this player alone. It must be convex and free of random quantities.
    /// </summary>
    public void Constrain(string name, Relation relation) => model.AddConstraint(name, relation, Index);

    /// <summary>Sets the cost whose expectation the player minimizes.</summary>
    public void Minimize(Expr cost) =>
        Cost = Cost < 0 ? cost.NodeIn(model.Graph) : throw new InputException($"{Name} already has an objective");

    /// <summary>Sets the payoff whose expectation the player maximizes.</summary>
    public void Maximize(Expr payoff)
    {
        Minimize(-payoff);
        Maximizes = true;
    }
}
