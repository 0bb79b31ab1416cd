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
    /// <summary>
    /// Scenario tables are averaged whole up to this many combinations, and this many instructions over all of them.
    /// </summary>
    private const double MostScenarios = 1 << 18,
        MostScenarioWork = 1 << 26;

    private readonly List<int> usedSources = [];
    private FeasibleSet? set;

    internal Problem(ModelData model, Func<Workplace, ExternalMap>? external = null, bool simulated = false)
    {
        (Model, External, IsSimulated) = (model, external, simulated);
        int n = model.Variables.Length;
        (Lower, Upper, Start) = (new double[n], new double[n], new double[n]);
        bool onePlayer = external is null && model.Players.Length == 1;
        for (int i = 0; i < n; i++)
        {
            var (_, _, lower, upper, start, owner, _, _) = model.Variables[i];

            // Unless told otherwise, start inside: in the middle of a modest box, and else near zero.
            (Lower[i], Upper[i], Start[i]) = (
                lower,
                upper,
                !double.IsNaN(start) ? start
                : upper - lower <= 1e4 ? (lower + upper) / 2
                : Math.Clamp(0, lower + 1, upper - 1)
            );
            onePlayer &= owner == 0;
        }

        IsGradient = onePlayer;
        lock (model.Graph)
        {
            var cone = model.Graph.Cone(Roots());
            double scenarios = 1,
                mixed = 1;
            foreach (int node in cone)
            {
                if (model.Graph.Depends(node, Needs.Sample))
                {
                    mixed++;
                }

                if (model.Graph[node] is not { Op: Op.Draw, A: int source })
                {
                    continue;
                }

                usedSources.Add(source);
                scenarios *= model.Sources[source].Probabilities?.Length ?? double.PositiveInfinity;
                RarestEvent = Math.Min(RarestEvent, model.Sources[source].RarestEvent);
            }

            IsSampled =
                simulated || scenarios > MostScenarios || (scenarios > 256 && scenarios * mixed > MostScenarioWork);
            Kinks = new Kinks(
                model.Graph,
                model.Reports.Length == 0 ? cone : model.Graph.Cone(Roots().AsSpan(model.Reports.Length)),
                IsSampled
            );
        }

        Programs = new CompiledModel(model, Kinks);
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
    internal bool IsSampled { get; }

    internal bool IsSimulated { get; }

    internal bool IsRandom => IsSimulated || usedSources.Count > 0;

    internal double RarestEvent { get; } = 1;

    /// <summary>For f + g: the problem f alone, and g.</summary>
    internal Problem? Smooth { get; private init; }

    internal Regularizer? Regularizer { get; private init; }

    internal FeasibleSet Set
    {
        get
        {
            lock (Model.Graph)
            {
                return set ??= SetRecognizer.Recognize(this);
            }
        }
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
        return new(Frame(set), workplace => new Simulator(map, set, workplace), simulated: true)
        {
            set = set,
            IsGradient = isGradient,
        };
    }

    /// <summary>
    /// F(x) = Mx + q, with a dense matrix given row by row. Over x ≥ 0 this is a linear complementarity problem.
    /// </summary>
    public static Problem Affine(ReadOnlySpan<double> matrix, ReadOnlySpan<double> offset, FeasibleSet set)
    {
        double[] entries = [.. matrix],
            q = Offset(offset, set);
        if (entries.Length != (long)q.Length * q.Length || !Kernels.AllFinite(entries))
        {
            throw new InputException(Invariant($"the matrix needs {q.Length} × {q.Length} finite entries"));
        }

        return new(Frame(set), Make) { set = set };

        ExternalMap Make(Workplace workplace)
        {
            var dense = new DenseMatrix(entries, q.Length, q.Length, workplace.Team);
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
        double[] q = Offset(offset, set);
        var multiply = AffineMap.Sparse(matrix, q.Length);
        return new(Frame(set), _ => new AffineMap(multiply, q, null)) { set = set };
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
            int penalty = regularizer
                .Of(Array.ConvertAll(Model.Variables, variable => new Expr(Model.Graph, variable.Node)))
                .NodeIn(Model.Graph);
            return new(Model with { Penalty = penalty }, External, IsSimulated)
            {
                set = set,
                IsGradient = true,
                Smooth = this,
                Regularizer = regularizer,
            };
        }
    }

    /// <summary>The size against which a change in a variable is measured.</summary>
    internal static double Magnitude(double value, double lower, double upper) =>
        Math.Min(Math.Max(1, Math.Abs(value)), upper > lower ? upper - lower : 1);

    internal SampleSet Scenarios() => SampleSet.Exact(Model.Sources, IsSampled ? [] : usedSources);

    /// <summary>Every node that the problem needs, the reports' first.</summary>
    internal int[] Roots() =>
        [.. Model.ReportValues(), .. Model.Costs(), .. Model.MapEntries(), .. Model.Excesses(), Model.Penalty];

    private static double[] Offset(ReadOnlySpan<double> offset, FeasibleSet set)
    {
        ArgumentNullException.ThrowIfNull(set);
        return offset.Length == set.Dimension && Kernels.AllFinite(offset)
            ? [.. offset]
            : throw new InputException(
                Invariant($"the offset needs {set.Dimension} finite entries, one for each coordinate of the set")
            );
    }

    /// <summary>A model with the set's variables and constraints, and no map.</summary>
    private static ModelData Frame(FeasibleSet set)
    {
        ArgumentNullException.ThrowIfNull(set);
        var model = new ModelBuilder();
        var x = new Expr[set.Dimension];
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = model.AddVariable(Invariant($"x[{i + 1}]"), set.Lower[i], set.Upper[i], null, null);
        }

        int count = 0;
        foreach (var relation in SetConstraints.Of(set, x))
        {
            model.AddConstraint(Invariant($"set[{++count}]"), relation, null);
        }

        return model.Snapshot();
    }
}
