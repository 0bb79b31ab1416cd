using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation;

/// <summary>
/// Turns convex kinks into constraints. A maximum that its player wants low becomes a new variable t of that player,
/// with t ≥ each term; likewise an absolute value, and a minimum that is wanted high. So a linear model with penalties
/// becomes a linear program. A norm becomes ⟨u, v⟩, where u in the unit ball makes that largest.
/// </summary>
internal sealed class Epigraphs
{
    private readonly Graph graph;
    private readonly bool isOneScenario;
    private readonly Ranges ranges;
    private readonly KinkRoles roles;
    private readonly List<VariableData> variables;
    private readonly List<ConstraintData> added = [];
    private readonly List<SupportEntry> supports = [];

    /// <summary>The maxima and minima whose terms go straight into the one above them.</summary>
    private readonly HashSet<int> merged = [];

    /// <param name="model">The model.</param>
    /// <param name="isOneScenario">
    /// Whether it stands for one scenario, so that a random kink can be reformulated too.
    /// </param>
    public Epigraphs(ModelData model, bool isOneScenario = false)
    {
        this.isOneScenario = isOneScenario;
        graph = model.Graph;
        int[] roots = [.. model.Costs(), .. model.Excesses(), model.Penalty];
        var cone = graph.Cone([.. roots, .. model.MapEntries()]);
        ranges = new Ranges(model, cone);
        roles = new KinkRoles(model, cone, ranges);
        variables = [.. model.Variables];
        foreach (int node in cone.FindAll(IsReformulated))
        {
            foreach (int operand in graph.Operands(node))
            {
                bool isSameKind = graph[operand].Op == graph[node].Op && graph[node].Op != Op.Abs;
                if (isSameKind && roles[operand].Uses == 1 && IsReformulated(operand))
                {
                    merged.Add(operand);
                }
            }
        }

        int[] reformulated = Rewriter.Apply(graph, roots, Replace);
        var stated = model.Constraints.Select(
            (constraint, k) => constraint with { Excess = reformulated[model.Players.Length + k] }
        );
        Model = model.WithCosts(reformulated.AsSpan(0, model.Players.Length)) with
        {
            Variables = [.. variables],
            Constraints = [.. stated, .. added],
            Penalty = reformulated[^1],
        };
    }

    /// <summary>The same equilibria. Its new variables and constraints come after the stated ones.</summary>
    public ModelData Model { get; }

    /// <summary>For each new variable, a value for it in terms of the stated ones.</summary>
    public List<int> Values { get; } = [];

    /// <summary>
    /// Whether a norm was reformulated, which leaves costs that are right only where its u is at its solution.
    /// </summary>
    public bool HasNorms => supports.Count > 0;

    /// <summary>
    /// Gives each u its row. It answers to its ball alone, and not to the shared constraints that its norm stands in.
    /// </summary>
    public void SetSupportRows(int[] rows)
    {
        int firstAdded = Model.Variables.Length + Model.Constraints.Length - added.Count;
        foreach (var (u, v, ball) in supports)
        {
            int multiplier = graph.Leaf(Op.Variable, firstAdded + ball);
            rows[graph[u].A] = graph.Subtract(graph.Scale(2, graph.Multiply(multiplier, u)), v);
        }
    }

    private bool IsFixedDecision(int node) =>
        isOneScenario ? graph.Depends(node, Needs.Point) : graph[node].Needs == Needs.Point;

    private bool IsReformulated(int node)
    {
        int convexSign = graph[node].Op switch
        {
            Op.Max or Op.Abs => 1,
            Op.Min => -1,
            _ => 0,
        };
        return convexSign != 0
            && IsFixedDecision(node)
            && roles[node].Sign == convexSign
            && roles[node].Owner != KinkRoles.Several;
    }

    private int Replace(int node, int[] image)
    {
        if (merged.Contains(node))
        {
            return node;
        }

        if (IsReformulated(node))
        {
            return graph[node].Op == Op.Abs ? Split(node, image) : Bound(node, image);
        }

        bool isConvexNorm = IsFixedDecision(node) && roles[node] is { Sign: 1, IsBent: false } && graph.IsNorm(node);
        return isConvexNorm ? Support(node, image) : Graph.None;
    }

    private int Bound(int node, int[] image)
    {
        var role = roles[node];
        var terms = Terms(node, image);

        // Inside a logarithm, say, t must keep to the values that the kink itself can take.
        var (lower, upper) = role.IsBent ? ranges[node] : Interval.All;
        foreach (int term in terms.FindAll(graph.IsConstant))
        {
            lower = role.Sign > 0 ? Math.Max(lower, graph.Value(term)) : lower;
            upper = role.Sign < 0 ? Math.Min(upper, graph.Value(term)) : upper;
        }

        int t = AddVariable(lower, upper, role.Owner, value: node);
        foreach (int term in terms.FindAll(term => !graph.IsConstant(term)))
        {
            AddConstraint(role.Sign > 0 ? graph.Subtract(term, t) : graph.Subtract(t, term), role.Owner);
        }

        return t;
    }

    /// <summary>
    /// |a| = p + m with a = p − m. The multiplier is then the subgradient itself, and not the small difference of two
    /// that are each as large as the penalty.
    /// </summary>
    private int Split(int node, int[] image)
    {
        int stated = graph[node].A;
        int owner = roles[node].Owner;
        int above = AddVariable(0, double.PositiveInfinity, owner, graph.Apply(Op.Max, stated, Graph.Zero));
        int below = AddVariable(
            0,
            double.PositiveInfinity,
            owner,
            graph.Apply(Op.Max, graph.Scale(-1, stated), Graph.Zero)
        );
        AddConstraint(graph.Add(graph.Subtract(image[stated], above), below), owner, isEquality: true);
        return graph.Add(above, below);
    }

    private List<int> Terms(int node, int[] image)
    {
        var terms = new List<int>();
        var waiting = new Stack<int>([node]);
        while (waiting.TryPop(out int kink))
        {
            foreach (int operand in graph.Operands(kink))
            {
                if (merged.Contains(operand))
                {
                    waiting.Push(operand);
                }
                else
                {
                    terms.Add(image[operand]);
                }
            }
        }

        return terms;
    }

    private int Support(int node, int[] image)
    {
        List<int> products = [];
        List<int> squares = [];
        foreach (var (entry, weight) in graph.NormEntries(graph[node].A))
        {
            int v = graph.Scale(weight, image[entry]);
            int direction = Calculus.Chain(graph, node, 0, graph.Scale(2 * weight, entry));
            int u = AddVariable(double.NegativeInfinity, double.PositiveInfinity, Graph.None, direction);
            supports.Add(new(u, v, added.Count));
            products.Add(graph.Multiply(u, v));
            squares.Add(graph.Multiply(u, u));
        }

        AddConstraint(graph.Subtract(graph.Sum([.. squares]), Graph.One), Graph.None);
        return graph.Sum([.. products]);
    }

    private int AddVariable(double lower, double upper, int owner, int value)
    {
        int node = graph.Leaf(Op.Variable, variables.Count);
        variables.Add(new("", node, lower, upper, double.NaN, owner, Map: Graph.None, graph.Origin));
        Values.Add(value);
        return node;
    }

    private void AddConstraint(int excess, int owner, bool isEquality = false) =>
        added.Add(new("", excess, isEquality, owner, graph.Origin));

    /// <summary>The nodes of one entry of u and of v, and which of the added constraints is the ball.</summary>
    private sealed record SupportEntry(int U, int V, int Ball);
}
