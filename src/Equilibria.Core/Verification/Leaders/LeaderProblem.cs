using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Sampling;
using Equilibria.Verification.Certificates;

namespace Equilibria.Verification.Leaders;

/// <summary>One leader's problem, as a function of its decisions under which the followers are solved again.</summary>
internal sealed class LeaderProblem
{
    /// <summary>Terms are measured by moving each variable by this fraction, which is far above rounding.</summary>
    private const double Probe = 1e-7;

    /// <summary>A variable counts as at least this fraction of the largest, since the errors of all reach it.</summary>
    private const double LeastPart = 1e-6;

    /// <summary>A constraint may be missed by what this relative change in the variables explains.</summary>
    private const double Slack = 1e-8;

    /// <summary>
    /// A constant in the cost is no term that a decision moves. With this weight, only its rounding counts.
    /// </summary>
    private const double ConstantPart = 1e-3;

    private readonly PlayerData objective;
    private readonly ConstraintData[] constraints;
    private readonly MeanEvaluator evaluator;
    private readonly SampleSet scenarios;

    public LeaderProblem(Followers followers, int player)
        : this(
            followers,
            player,
            followers.Model.Players[player],
            Array.ConvertAll(followers.Hierarchy.ConstraintsOf(player), k => followers.Model.Constraints[k])
        ) { }

    private LeaderProblem(Followers followers, int player, PlayerData objective, ConstraintData[] constraints)
    {
        var model = followers.Model;
        var graph = model.Graph;
        Followers = followers;
        Player = player;
        this.objective = objective;
        this.constraints = constraints;
        Variables = Indices.Where(model.Variables.Length, i =>
            model.Variables[i].Owner == player && model.Variables[i].Lower < model.Variables[i].Upper
        );
        var seen = new HashSet<int>(Diagnosis.Involved(graph, followers.Hierarchy.Followers.SolvedRoots()));
        Linking = Array.FindAll(Variables, seen.Contains);
        Decisions = Array.FindAll(Variables, i => model.Variables[i].Role == Role.Stated);
        int[] roots = [objective.Cost, .. Array.ConvertAll(constraints, constraint => constraint.Excess)];
        evaluator = new(new MeanProgram(model, roots), followers.Run.Pool);
        scenarios = SampleSet.Exact(model.Sources, new Randomness(model, graph.Cone(roots)).UsedSources);
    }

    public Followers Followers { get; }

    public int Player { get; }

    public string Name => objective.Name;

    /// <summary>All that it chooses.</summary>
    public int[] Variables { get; }

    /// <summary>Those that the model states.</summary>
    public int[] Decisions { get; }

    /// <summary>Those that the followers see.</summary>
    public int[] Linking { get; }

    public Mpcc Program => field ??= new(Followers, Player, objective, constraints);

    /// <summary>The problem of missing this one's constraints by as little as possible.</summary>
    public LeaderProblem Restoration =>
        field ??= new(Followers, Player, objective with { Cost = TotalViolation() }, []);

    /// <summary>Its constraints that hold no follower's variable.</summary>
    private ConstraintData[] OwnConstraints =>
        field ??= Array.FindAll(constraints, constraint =>
            !Followers.Hierarchy.HoldsFollower(constraint) && constraint.Role == Role.Stated
        );

    /// <summary>What a move of a variable is measured against.</summary>
    public double Magnitude(int variable, double value) =>
        Mcp.Magnitude(value, Followers.Lower[variable], Followers.Upper[variable]);

    /// <summary>
    /// For an equilibrium of the followers. Null if the leader's objective or a constraint is undefined there.
    /// </summary>
    public LeaderPoint? At(double[] z)
    {
        double[] x = z[..Followers.Model.Variables.Length];
        double[] values = Evaluate(x);
        if (!Kernels.AllFinite(values))
        {
            return null;
        }

        double[] changes = RoundingNoise.Variation(Evaluate, x, values, Probe, LeastPart * Kernels.MaxAbs(x));
        double violation = 0;
        for (int k = 0; k < constraints.Length; k++)
        {
            double missed = constraints[k].Violation(values[1 + k]);
            violation += missed > Slack / Probe * changes[1 + k] ? missed : 0;
        }

        return new(z, values[0], violation, changes[0] / Probe + ConstantPart * Math.Abs(values[0]));
    }

    /// <summary>
    /// Solves the followers under the leader's variables in a point. Those that they do not see, such as a cvar's
    /// threshold, are then chosen again. Null if the followers have no equilibrium that can be found.
    /// </summary>
    public LeaderPoint? Try(double[] z, bool isNear = true)
    {
        if (Followers.Respond(z, isNear) is not { } response)
        {
            return null;
        }

        var found = At(response);
        if (Linking.Length == Variables.Length)
        {
            return found;
        }

        Program.Restrict(Followers.SidesAt(response).Sides, response);
        Confine(response, radius: 0);
        var completed = Program.Solve(response) is { } solution ? At(solution.Point) : null;
        return completed?.IsBetterThan(found) == true ? completed : found;
    }

    /// <summary>Keeps the program's linking variables within a multiple of their magnitudes of a point.</summary>
    public void Confine(double[] z, double radius) =>
        Array.ForEach(Linking, i => Program.Confine(i, z[i], radius * Magnitude(i, z[i])));

    /// <summary>
    /// Returns what moves the leader's variables in a point to the nearest that meet its bounds, and its constraints
    /// that hold no follower's variable. The other leaders stay as they are in a given point.
    /// </summary>
    public Action<double[]> ProjectionAround(double[] others)
    {
        var model = Followers.Model;
        var region = OwnConstraints.Length == 0 ? null : RegionAround(others);
        return z =>
        {
            double[] own = Array.ConvertAll(Variables, i =>
                Kernels.Clamp(z[i], model.Variables[i].Lower, model.Variables[i].Upper)
            );
            region?.TryProject(own);
            for (int k = 0; k < own.Length; k++)
            {
                z[Variables[k]] = own[k];
            }
        };
    }

    private ConvexRegion RegionAround(double[] others)
    {
        var (model, source) = (Followers.Model, Followers.Model.Graph);
        var target = new Graph { Places = source.Places };
        int[] leaves = Indices.Select(Variables.Length, k => target.Leaf(Op.Variable, k));
        int[] excesses = Rewriter.Apply(
            source,
            target,
            Array.ConvertAll(OwnConstraints, constraint => constraint.Excess),
            (node, _) => source[node] is { Op: Op.Variable, A: int i } ? Image(i) : Graph.None
        );
        var variables = Indices.Select(leaves.Length, k =>
            model.Variables[Variables[k]] with
            {
                Node = leaves[k],
                Owner = Graph.None,
            }
        );
        var shared = Indices.Select(excesses.Length, k =>
            OwnConstraints[k] with
            {
                Excess = excesses[k],
                Owner = Graph.None,
            }
        );
        return new(new Problem(new ModelData(target, variables, [], shared, [], [])));

        int Image(int i) => Array.BinarySearch(Variables, i) is >= 0 and int k ? leaves[k] : target.Constant(others[i]);
    }

    private double[] Evaluate(double[] x)
    {
        var values = new double[1 + constraints.Length];
        evaluator.Evaluate(scenarios, x, [], [], values);
        return values;
    }

    private int TotalViolation()
    {
        var graph = Followers.Model.Graph;
        return graph.Sum(
            Array.ConvertAll(constraints, constraint =>
                constraint.IsEquality
                    ? graph.Apply(Op.Abs, constraint.Excess)
                    : graph.Apply(Op.Max, constraint.Excess, Graph.Zero)
            )
        );
    }
}
