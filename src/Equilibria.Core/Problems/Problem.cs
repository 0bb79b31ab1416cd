using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Problems.Tails;
using Equilibria.Reformulation;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// What <see cref="Solver"/> takes: a sampled map over a feasible set. Make one with <see cref="Model.Compile"/>, or
/// with the methods here. A problem never changes, and may be solved many times, also at once.
/// </summary>
public sealed class Problem
{
    /// <summary>Bounds further apart than this say nothing of where the solution is.</summary>
    internal const double ModestWidth = 1e4;

    private readonly Randomness randomness;
    private readonly Lazy<FeasibleSet?> exactSet;
    private readonly Dictionary<Quantity, GraphIntegrands> integrands = [];

    /// <summary>A problem that a model states.</summary>
    internal Problem(ModelData model)
        : this(model, external: null, simulated: false, set: null)
    {
        IsGradient = model.HasOneOwner;
    }

    private Problem(ModelData model, MapSource? external, bool simulated, FeasibleSet? set)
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
        Structure = new ProblemStructure(this);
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

    /// <summary>The part of the map that is not in the model's graph.</summary>
    internal MapSource? External { get; }

    /// <summary>The same, unless <see cref="Conditions"/> hold it.</summary>
    internal MapSource? OutsideConditions => External is MapSource.SparseAffine ? null : External;

    internal bool HasExternalMap => External is not null || IsSimulated;

    internal ProblemStructure Structure { get; }

    /// <summary>The name of a constraint that was seen not to be convex when the model was compiled, or null.</summary>
    internal string? NonConvexConstraint { get; set; }

    /// <summary>What a reader of any result should know.</summary>
    internal string[] Warnings =>
        NonConvexConstraint is { } name
            ?
            [
                .. Model.Warnings,
                $"the constraint {name} is not convex, so the search is local and may miss other solutions",
            ]
            : Model.Warnings;

    /// <summary>Null unless a text states the whole model.</summary>
    internal ModelSource? Source { get; init; }

    /// <summary>Null for a problem of one stage.</summary>
    internal ScenarioModel? TwoStage { get; }

    internal CompiledModel Programs { get; }

    internal Kinks Kinks { get; }

    /// <summary>The equilibrium conditions, as Newton's method takes them.</summary>
    internal KktConditions Conditions
    {
        get
        {
            lock (Model.Graph)
            {
                return field ??=
                    External is MapSource.SparseAffine(var matrix, var offset)
                    && AffineMap.Restate(Model, matrix, offset) is var model
                        ? new(model, new CompiledModel(model, Kinks), Kinks, IsSampled)
                        : new(Model, Programs, Kinks, IsSampled);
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

    /// <summary>
    /// Reads a file as <see cref="Equilibria.Model.Load(string, IReadOnlyDictionary{string, double})"/> does and
    /// compiles it, in a way that can be cancelled.
    /// </summary>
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
        return new(SetConstraints.AsModel(set), new MapSource.Simulated(map, set), simulated: true, set)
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

        return new(SetConstraints.AsModel(set), new MapSource.DenseAffine([.. matrix], q), simulated: false, set);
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
        return new(SetConstraints.AsModel(set), new MapSource.SparseAffine(sparse, q), simulated: false, set);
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
                NonConvexConstraint = NonConvexConstraint,
            };
        }
    }

    /// <summary>A model's variables and constraints, under a sampled map that each run is given.</summary>
    internal static Problem Simulating(ModelData model) =>
        new(model, external: null, simulated: true, set: null) { IsGradient = model.HasOneOwner };

    internal double Magnitude(int variable, double value) => Mcp.Magnitude(value, Lower[variable], Upper[variable]);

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

    /// <summary>
    /// Has a spare thread prepare what the checks of a solution will ask for. Nothing may be random, for then compiling
    /// would add nodes to the graph, in an order that depends on timing.
    /// </summary>
    internal void PrecompileChecksInBackground()
    {
        var cancellation = Cancellation.Current;
        _ = Task.Run(
            () =>
            {
                using var scope = Cancellation.Watch(cancellation);
                _ = Structure.HasConvexConstraints;
                Programs.Mean(Quantity.Excesses);
                Programs.Mean(Quantity.Outcomes);
                _ = Model.HasOneOwner ? null : Programs.Mean(Quantity.Map);
            },
            cancellation
        );
    }

    /// <summary>Every scenario, if the problem is not sampled.</summary>
    internal SampleSet Scenarios() => SampleSet.Exact(Model.Sources, IsSampled ? [] : randomness.UsedSources);

    internal GraphIntegrands IntegrandsOf(Quantity quantity)
    {
        lock (Model.Graph)
        {
            if (!integrands.TryGetValue(quantity, out var known))
            {
                known = new GraphIntegrands(Model, Programs.Mean(quantity));
                integrands[quantity] = known;
            }

            return known;
        }
    }

    /// <summary>Every node that the problem needs, the reports' first.</summary>
    internal int[] Roots() => [.. Model.ReportValues(), .. Model.SolvedRoots()];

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
