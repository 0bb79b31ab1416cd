using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// What <see cref="Solver"/> takes: a sampled map over a convex set. Make one with <see cref="Model.Compile"/>, or with
/// the methods here. A problem never changes, and may be solved many times, also at once.
/// </summary>
public sealed class Problem
{
    /// <summary>A variable beyond this size is taken to have no limit.</summary>
    internal const double Escape = 1e20;

    /// <summary>Bounds further apart than this say nothing of where the solution is.</summary>
    internal const double ModestWidth = 1e4;

    private readonly Randomness randomness;
    private readonly Lazy<FeasibleSet?> exactSet;

    /// <summary>A problem that a model states.</summary>
    internal Problem(ModelData model)
        : this(model, external: null, simulated: false, set: null)
    {
        IsGradient = model.Players.Length == 1 && Array.TrueForAll(model.Variables, variable => variable.HasOwner);
    }

    private Problem(ModelData model, Func<Workplace, ExternalMap>? external, bool simulated, FeasibleSet? set)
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
            var solved = model.Reports.Length == 0 ? cone : model.Graph.Cone(Roots().AsSpan(model.Reports.Length));
            Kinks = new Kinks(model.Graph, solved, IsSampled);
        }

        Programs = new CompiledModel(model, Kinks);
        exactSet = new(() => set ?? SetRecognizer.Recognize(Model), LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>The number of variables.</summary>
    public int Dimension => Lower.Length;

    /// <summary>The variables' keys in a result, in order. A problem without a model has x[1], x[2], …</summary>
    public IReadOnlyList<string> VariableNames =>
        field ??= Array.ConvertAll(Model.Variables, variable => variable.Name);

    internal ModelData Model { get; }

    /// <summary>Makes the part of the map that is not in the model's graph.</summary>
    internal Func<Workplace, ExternalMap>? External { get; }

    internal CompiledModel Programs { get; }

    internal Kinks Kinks { get; }

    internal double[] Lower { get; }

    internal double[] Upper { get; }

    internal double[] Start { get; }

    /// <summary>Whether the map is the gradient of one objective.</summary>
    internal bool IsGradient { get; private init; }

    /// <summary>Whether expectations must be estimated, and cannot be summed exactly.</summary>
    internal bool IsSampled => IsSimulated || randomness.NeedsSampling;

    internal bool IsSimulated { get; }

    internal bool IsRandom => IsSimulated || randomness.UsedSources.Count > 0;

    internal double RarestEvent => randomness.RarestEvent;

    /// <summary>For f + g: the problem f alone.</summary>
    internal Problem? Smooth { get; private init; }

    /// <summary>For f + g: g.</summary>
    internal Regularizer? Regularizer { get; private init; }

    /// <summary>The feasible set, if it has a shape with an exact projection.</summary>
    internal FeasibleSet? ExactSet => exactSet.Value;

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
        return new(SetConstraints.AsModel(set), workplace => new Simulator(map, set, workplace), simulated: true, set)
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

        ExternalMap Make(Workplace workplace)
        {
            var dense = new DenseMatrix(entries, n, n, workplace.Team);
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
        var multiply = AffineMap.Sparse(matrix, q.Length);
        return new(SetConstraints.AsModel(set), _ => new AffineMap(multiply, q, null), simulated: false, set);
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

    /// <summary>
    /// The size against which a change in a variable is measured: max(1, |value|), or its box's width if that is less.
    /// </summary>
    internal static double Magnitude(double value, double lower, double upper) =>
        Math.Min(Math.Max(1, Math.Abs(value)), upper > lower ? upper - lower : 1);

    internal double Magnitude(int variable, double value) => Magnitude(value, Lower[variable], Upper[variable]);

    /// <summary>Every scenario, if the problem is not sampled.</summary>
    internal SampleSet Scenarios() => SampleSet.Exact(Model.Sources, IsSampled ? [] : randomness.UsedSources);

    /// <summary>Every node that the problem needs, the reports' first.</summary>
    internal int[] Roots() =>
        [.. Model.ReportValues(), .. Model.Costs(), .. Model.MapEntries(), .. Model.Excesses(), Model.Penalty];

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

        // Variables of no player count as one more player's.
        int[] owners = Array.ConvertAll(Model.Owners(), owner => owner == Graph.None ? Model.Players.Length : owner);
        lock (Model.Graph)
        {
            var ownership = new Ownership(Model.Graph, Model.Graph.Cone(Model.Excesses()), owners);
            return Array
                .Find(Model.Constraints, own => !own.IsShared && ownership.DependsOnOthers(own.Excess, own.Owner))
                .Name;
        }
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
