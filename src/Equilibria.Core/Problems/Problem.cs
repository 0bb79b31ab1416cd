using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Problems.Tails;
using Equilibria.Reformulation;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// What <see cref="Solver"/> takes: a sampled map over a convex set. Make one with <see cref="Model.Compile"/>, or with
/// the methods here. A problem never changes, and may be solved many times, also at once.
/// </summary>
public sealed class Problem
{
    /// <summary>Bounds further apart than this say nothing of where the solution is.</summary>
    internal const double ModestWidth = 1e4;

    private readonly Randomness randomness;
    private readonly Lazy<FeasibleSet?> exactSet;
    private readonly Dictionary<Quantity, Integrands> integrands = [];
    private bool? hasConvexCosts;
    private bool? hasConvexConstraints;

    /// <summary>A problem that a model states.</summary>
    internal Problem(ModelData model)
        : this(model, external: null, simulated: false, set: null)
    {
        IsGradient = model.HasOneOwner;
    }

    private Problem(ModelData model, Func<ComputePool, ExternalMap>? external, bool simulated, FeasibleSet? set)
    {
        Model = model;
        External = external;
        IsSimulated = simulated;
        int n = model.Variables.Length;
        Lower = new double[n];
        Upper = new double[n];
        Start = new double[n];
        for (int i = 0; i < n; i++)
        {
            var variable = model.Variables[i];
            Lower[i] = variable.Lower;
            Upper[i] = variable.Upper;
            Start[i] = double.IsNaN(variable.Start) ? Inside(variable.Lower, variable.Upper) : variable.Start;
        }

        lock (model.Graph)
        {
            var cone = model.Graph.Cone(Roots());
            randomness = new Randomness(model, cone);

            // A kink in a report does not matter to a solver.
            var solved = model.Reports.Length == 0 ? cone : model.Graph.Cone(model.SolvedRoots());
            Kinks = new Kinks(model.Graph, solved);
        }

        Programs = new CompiledModel(model, Kinks);
        lock (model.Graph)
        {
            TwoStage = model.HasStages ? new ScenarioModel(model, randomness.UsedSources) : null;
        }
        exactSet = new(() => set ?? SetRecognizer.Recognize(Model), LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>The number of variables.</summary>
    public int Dimension => Lower.Length;

    /// <summary>The variables' keys in a result, in order. A problem without a model has x[1], x[2], …</summary>
    public IReadOnlyList<string> VariableNames =>
        field ??= Array.ConvertAll(Model.Variables, variable => variable.Name);

    internal ModelData Model { get; }

    /// <summary>Makes the part of the map that is not in the model's graph.</summary>
    internal Func<ComputePool, ExternalMap>? External { get; }

    /// <summary>Null unless a text states the whole model.</summary>
    internal ModelSource? Source { get; init; }

    /// <summary>Null for a problem of one stage.</summary>
    internal ScenarioModel? TwoStage { get; }

    internal CompiledModel Programs { get; }

    internal Kinks Kinks { get; }

    /// <summary>States <see cref="External"/> in the graph, where it is sparse enough for that.</summary>
    internal Func<ModelData>? Restated { get; private init; }

    /// <summary>The equilibrium conditions, as Newton's method takes them.</summary>
    internal KktConditions Conditions
    {
        get
        {
            lock (Model.Graph)
            {
                return field ??= Restated?.Invoke() is { } model
                    ? new(model, new CompiledModel(model, Kinks), Kinks, IsSampled)
                    : new(Model, Programs, Kinks, IsSampled);
            }
        }
    }

    /// <summary>
    /// The bounds and constraints alone, each shared by all, without those that are convex only for their owners.
    /// </summary>
    internal Problem Region
    {
        get
        {
            lock (Model.Graph)
            {
                return field ??= new Problem(ConstraintsAlone());
            }
        }
    }

    /// <summary>Whether the rules of composition prove each player's cost convex in that player's variables.</summary>
    internal bool HasConvexCosts
    {
        get
        {
            lock (Model.Graph)
            {
                return hasConvexCosts ??= External is null && ProveConvexCosts();
            }
        }
    }

    /// <summary>The same for every constraint, in any one player's variables.</summary>
    internal bool HasConvexConstraints
    {
        get
        {
            lock (Model.Graph)
            {
                return hasConvexConstraints ??= Array.TrueForAll(
                    Model.Constraints,
                    new CompositionRules(Model, Model.Excesses(), Model.Owners()).IsConvex
                );
            }
        }
    }

    internal double[] Lower { get; }

    internal double[] Upper { get; }

    internal double[] Start { get; }

    /// <summary>Whether the map is the gradient of one objective.</summary>
    internal bool IsGradient { get; private init; }

    /// <summary>Whether expectations must be estimated, and cannot be summed exactly.</summary>
    internal bool IsSampled => IsSimulated || randomness.NeedsSampling;

    internal bool IsSimulated { get; }

    internal List<int> UsedSources => randomness.UsedSources;

    internal bool IsRandom => IsSimulated || randomness.UsedSources.Count > 0;

    /// <summary>For f + g: the problem f alone.</summary>
    internal Problem? Smooth { get; private init; }

    /// <summary>For f + g: g.</summary>
    internal Regularizer? Regularizer { get; private init; }

    /// <summary>The feasible set, if it has a shape with an exact projection.</summary>
    internal FeasibleSet? ExactSet => exactSet.Value;

    /// <summary>Reads a <c>.eqm</c> file and compiles it, in a way that can be cancelled.</summary>
    /// <param name="path">The file. The paths inside it are relative to it.</param>
    /// <param name="parameters">Values that replace the model's scalar parameters.</param>
    /// <param name="cancellation">Stops the work within about a second.</param>
    /// <exception cref="InputException">The file, or one that it names, has a mistake.</exception>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public static Problem Load(
        string path,
        IReadOnlyDictionary<string, double>? parameters = null,
        CancellationToken cancellation = default
    )
    {
        using var _ = Cancellation.Watch(cancellation);
        return Equilibria.Model.Load(path, parameters).Compile();
    }

    /// <summary>A problem whose map is your own code.</summary>
    /// <param name="map">The sampled map.</param>
    /// <param name="set">Where x may lie.</param>
    /// <param name="isGradient">
    /// Whether the map is a (sub)gradient of one convex function, which allows longer steps and the accelerated
    /// methods.
    /// </param>
    public static Problem FromMap(ISampledMap map, FeasibleSet set, bool isGradient = false)
    {
        ArgumentNullException.ThrowIfNull(map);
        ArgumentNullException.ThrowIfNull(set);
        return new(SetConstraints.AsModel(set), pool => new Simulator(map, set, pool), simulated: true, set)
        {
            IsGradient = isGradient,
        };
    }

    /// <summary>
    /// F(x) = Mx + q, with a dense matrix given row by row. Over x ≥ 0 this is a linear complementarity problem.
    /// </summary>
    public static Problem Affine(ReadOnlySpan<double> matrix, ReadOnlySpan<double> offset, FeasibleSet set)
    {
        double[] q = CheckedOffset(offset, set);
        int n = q.Length;
        if (matrix.Length != (long)n * n || !Kernels.AllFinite(matrix))
        {
            throw new InputException(Invariant($"the matrix needs {n} × {n} finite entries"));
        }

        double[] entries = [.. matrix];
        return new(SetConstraints.AsModel(set), Make, simulated: false, set);

        ExternalMap Make(ComputePool pool)
        {
            var dense = new DenseMatrix(entries, n, n, pool);
            return new AffineMap(dense.Multiply, q, dense);
        }
    }

    /// <summary>
    /// F(x) = Mx + q, with a sparse matrix given by its entries, whose rows and columns count from 0.
    /// </summary>
    public static Problem Affine(
        IEnumerable<(int Row, int Column, double Value)> matrix,
        ReadOnlySpan<double> offset,
        FeasibleSet set
    )
    {
        double[] q = CheckedOffset(offset, set);
        var sparse = AffineMap.Sparse(matrix, q.Length);
        var model = SetConstraints.AsModel(set);
        return new(model, _ => new AffineMap(sparse.Multiply, q, null), simulated: false, set)
        {
            Restated = () => AffineMap.Restate(model, sparse, q),
        };
    }

    /// <summary>The composite problem: this one's objective, as a cost, plus the regularizer.</summary>
    /// <exception cref="InputException">This problem is not one minimization, or has a regularizer already.</exception>
    public Problem Plus(Regularizer regularizer)
    {
        ArgumentNullException.ThrowIfNull(regularizer);
        if (!IsGradient || Regularizer is not null)
        {
            throw new InputException("a regularizer can be added once, to a problem with one objective");
        }

        lock (Model.Graph)
        {
            var x = Array.ConvertAll(Model.Variables, variable => new Expr(Model.Graph, variable.Node));
            var composite = Model with { Penalty = regularizer.Of(x).NodeIn(Model.Graph) };
            return new(composite, External, IsSimulated, ExactSet)
            {
                IsGradient = true,
                Smooth = this,
                Regularizer = regularizer,
            };
        }
    }

    /// <summary>A model's variables and constraints, under a map that only gives samples.</summary>
    internal static Problem Simulating(ModelData model, Func<ComputePool, ExternalMap> map) =>
        new(model, map, simulated: true, set: null) { IsGradient = model.HasOneOwner };

    /// <summary>
    /// The size against which a change in a variable is measured: max(1, |value|), or its box's width if that is less.
    /// </summary>
    internal static double Magnitude(double value, double lower, double upper) =>
        Math.Min(Math.Max(1, Math.Abs(value)), upper > lower ? upper - lower : 1);

    internal double Magnitude(int variable, double value) => Magnitude(value, Lower[variable], Upper[variable]);

    /// <summary>Whether results for the two have the same keys.</summary>
    internal bool HasEntriesOf(Problem other) => Model.FigureNames().AsSpan().SequenceEqual(other.Model.FigureNames());

    /// <summary>Compiles what it takes to evaluate the conditions and the outcomes.</summary>
    internal void Precompile()
    {
        if (TwoStage is not null)
        {
            _ = TwoStage.Outcomes;
            return;
        }

        _ = Conditions;
        Programs.Mean(Quantity.Outcomes);
    }

    /// <summary>Every scenario, if the problem is not sampled.</summary>
    internal SampleSet Scenarios() => SampleSet.Exact(Model.Sources, IsSampled ? [] : randomness.UsedSources);

    internal Integrands IntegrandsOf(Quantity quantity)
    {
        lock (Model.Graph)
        {
            if (!integrands.TryGetValue(quantity, out var known))
            {
                known = new Integrands(Model, Programs.Mean(quantity));
                integrands[quantity] = known;
            }

            return known;
        }
    }

    /// <summary>Every node that the problem needs, the reports' first.</summary>
    internal int[] Roots() => [.. Model.ReportValues(), .. Model.SolvedRoots()];

    /// <summary>
    /// The name of a player's own constraint that depends on someone else's variables, or null. With one, no single set
    /// holds every player's choices.
    /// </summary>
    internal string? CoupledConstraint()
    {
        if (Array.TrueForAll(Model.Constraints, constraint => constraint.IsShared))
        {
            return null;
        }

        lock (Model.Graph)
        {
            var ownership = ConstraintOwnership();
            return Array.Find(Model.Constraints, constraint => IsCoupled(constraint, ownership)).Name;
        }
    }

    private static bool IsCoupled(ConstraintData constraint, Ownership ownership) =>
        !constraint.IsShared && ownership.DependsOnOthers(constraint.Excess, constraint.Owner);

    /// <summary>Variables of no player count as one more player's.</summary>
    private Ownership ConstraintOwnership()
    {
        int[] owners = Array.ConvertAll(Model.Owners(), owner => owner == Graph.None ? Model.Players.Length : owner);
        return new Ownership(Model.Graph, Model.Graph.Cone(Model.Excesses()), owners);
    }

    private ModelData ConstraintsAlone()
    {
        var ownership = ConstraintOwnership();
        var joint = new CompositionRules(Model, Model.Excesses(), new int[Dimension]);
        var convex = Model.Constraints.Where(constraint =>
            !IsCoupled(constraint, ownership) || joint.IsConvex(constraint)
        );
        var variables = Array.ConvertAll(Model.Variables, variable =>
            variable with
            {
                Owner = Graph.None,
                Map = Graph.None,
            }
        );
        return new(
            Model.Graph,
            variables,
            [],
            [.. convex.Select(constraint => constraint with { Owner = Graph.None })],
            [],
            []
        );
    }

    private bool ProveConvexCosts()
    {
        int[] costs = Programs.Roots(Quantity.Costs);
        return Array.TrueForAll(costs, new CompositionRules(Model, costs, Model.Owners()).IsConvex);
    }

    /// <summary>
    /// Where to start unless told otherwise: in the middle of a modest box, and else near zero but off the bounds.
    /// </summary>
    private static double Inside(double lower, double upper) =>
        upper - lower <= ModestWidth ? (lower + upper) / 2 : Math.Clamp(0, lower + 1, upper - 1);

    private static double[] CheckedOffset(ReadOnlySpan<double> offset, FeasibleSet set)
    {
        ArgumentNullException.ThrowIfNull(set);
        if (offset.Length != set.Dimension || !Kernels.AllFinite(offset))
        {
            throw new InputException(
                Invariant($"the offset needs {set.Dimension} finite entries, one for each coordinate of the set")
            );
        }

        return [.. offset];
    }
}
