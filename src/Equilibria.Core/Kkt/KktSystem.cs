using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Reformulation;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Kkt;

/// <summary>
/// A problem's <see cref="Conditions"/> on one set of samples, with one run's working memory. A map that is not in the
/// graph is added to them.
/// </summary>
internal sealed class KktSystem : Mcp
{
    private readonly Problem problem;
    private readonly EvaluationCounter? counter;
    private readonly MeanEvaluators evaluators;
    private readonly ExternalMap? external;
    private readonly double[] externalPart;

    /// <summary>The Jacobian of an affine F, and the samples and parameters that it is for.</summary>
    private Jacobian? constant;

    private SampleSet? samplesOfConstant;
    private int versionOfConstant;

    /// <summary>Evaluations are counted if there is a meter.</summary>
    public KktSystem(Problem problem, ComputePool pool, EvaluationCounter? counter = null)
        : base(problem.Conditions.Lower, problem.Conditions.Upper, pool)
    {
        this.problem = problem;
        evaluators = new MeanEvaluators(pool);
        this.counter = counter;
        Conditions = problem.Conditions;
        Samples = problem.Scenarios();
        Widths = new SmoothingWidths(Conditions, pool);
        external = problem.OutsideConditions?.Create(pool);
        externalPart = new double[external is null ? 0 : Variables];
    }

    public KktConditions Conditions { get; }

    /// <summary>The samples that stand in for the expectation.</summary>
    public SampleSet Samples { get; set; }

    public SmoothingWidths Widths { get; }

    public override int Variables => Conditions.Variables;

    public override int FirstDefined => Conditions.FirstDefined;

    public override bool[]? NonlinearRows => Nonlinearity.Rows;

    public override bool[]? NonlinearColumns => Nonlinearity.Columns;

    public bool HasFixedKinks => problem.Kinks.AnyFixed;

    public override bool IsNonsmooth => Conditions.Kinks.AnyRandom || problem.IsSimulated;

    /// <summary>
    /// A simulator may have kinks, and its mean is then piecewise constant. This is a tenth of its sampling error.
    /// </summary>
    public override double NoiseFloor => problem.IsSimulated ? 0.1 / Math.Sqrt(Samples.Count) : 0;

    /// <summary>
    /// Whether it is large and in part a linear program, where Newton steps from afar do not find out which bounds
    /// hold.
    /// </summary>
    public bool NeedsBarrier =>
        Size > SolverSettings.LargestDenseOrder
        && Conditions.Jacobian?.HasEmptyDiagonal(from: externalPart.Length) == true;

    private NonlinearParts Nonlinearity =>
        field ??= new(Nonlinear(Conditions.Jacobian?.NonlinearRows), Nonlinear(Conditions.Jacobian?.NonlinearColumns));

    /// <summary>All the unknowns that go with some variables, and with multipliers if those follow them.</summary>
    public double[] Extend(ReadOnlySpan<double> stated)
    {
        var z = new double[Size];
        stated[..Variables].CopyTo(z);
        stated[Variables..].CopyTo(z.AsSpan(Conditions.FirstMultiplier));
        Define(KktConditions.Auxiliary.Epigraphs, z, Variables);
        Define(KktConditions.Auxiliary.KinkVariables, z, Conditions.FirstKinkVariable);
        for (int i = Variables; i < FirstDefined; i++)
        {
            z[i] = Clamp(i, double.IsFinite(z[i]) ? z[i] : 0);
        }

        UpdateDefined(z);
        return z;
    }

    public override void UpdateDefined(Span<double> z) => Define(KktConditions.Auxiliary.Defined, z, FirstDefined);

    public override bool AdaptSmoothing(ReadOnlySpan<double> z) => Widths.AdaptSmoothing(z, Samples);

    public override void Evaluate(ReadOnlySpan<double> z, Span<double> h) => Evaluate(Conditions.Values, z, Samples, h);

    /// <summary>
    /// F on other samples, with no kink smoothed, and with each defined variable taken to equal its expression.
    /// </summary>
    public void EvaluateStated(ReadOnlySpan<double> z, SampleSet samples, Span<double> h)
    {
        h[FirstDefined..].Clear();
        Evaluate(Conditions.StatedValues, z, samples, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z)
    {
        if (!IsAffine || Conditions.Jacobian is null)
        {
            return Differentiate([.. z]);
        }

        int version = Conditions.JacobianProgram?.Graph.Parameters?.Version ?? 0;
        if (samplesOfConstant != Samples)
        {
            constant = Differentiate([.. z]);
        }
        else if (versionOfConstant != version && Differentiate([.. z]) is var fresh)
        {
            // Its users keep their factors for as long as it is the same object.
            constant = fresh.Sparse.Values.AsSpan().SequenceEqual(constant!.Sparse.Values) ? constant : fresh;
        }

        samplesOfConstant = Samples;
        versionOfConstant = version;

        return constant!;
    }

    /// <summary>
    /// The gradient of ⟨F, d⟩ by the variables, for a direction d among them. A dense block that is too large to write
    /// out is taken to be skew, as a monotone map is along a ray that it never opposes.
    /// </summary>
    public double[] DirectionalGradient(double[] x, double[] direction)
    {
        var jacobian = Linearize(Extend(x));
        var derivatives = new double[Size];
        if (jacobian.Block?.Order > DenseBlock.LargestExplicit)
        {
            jacobian.Multiply([.. direction, .. new double[Size - Variables]], derivatives);
            Kernels.Scale(-1, derivatives);
        }
        else
        {
            var matrix = jacobian.Merged();
            for (int i = 0; i < Variables; i++)
            {
                matrix.AddRow(i, direction[i], derivatives);
            }

            // A defined variable's row is "variable − expression", so this substitutes each by its expression.
            for (int definition = Size - 1; definition >= FirstDefined; definition--)
            {
                matrix.AddRow(definition, -derivatives[definition], derivatives);
            }
        }

        return Array.ConvertAll(derivatives[..Variables], derivative => double.IsNaN(derivative) ? 0 : derivative);
    }

    private bool[]? Nonlinear(bool[]? inGraph)
    {
        bool[] nonlinear = inGraph is null ? new bool[Size] : [.. inGraph];
        if (inGraph is null)
        {
            Array.Fill(nonlinear, true);
        }

        if (problem.IsSimulated)
        {
            Array.Fill(nonlinear, true, 0, Variables);
        }

        return nonlinear.AsSpan().Contains(true) ? nonlinear : null;
    }

    private void Define(KktConditions.Auxiliary kind, Span<double> z, int first)
    {
        if (Conditions.Definitions(kind) is { } program)
        {
            Evaluator(program).Evaluate(Samples, z, [], Widths.Current, z[first..]);
        }
    }

    private void Evaluate(MeanProgram program, ReadOnlySpan<double> z, SampleSet samples, Span<double> h)
    {
        Charge(samples, 1);
        Evaluator(program).Evaluate(samples, z, [], Widths.Current, h);
        external?.Mean(z[..Variables], samples, externalPart);
        Kernels.AddScaled(1, externalPart, h);
        for (int i = 0; i < Variables; i++)
        {
            if (IsFixed(i))
            {
                h[i] = 0;
            }
        }
    }

    private Jacobian Differentiate(double[] z)
    {
        var sparse = Conditions.Jacobian is { } derivatives
            ? SparsePart(derivatives, z)
            : new SparseMatrix(SparsePattern.Diagonal(Size), new double[Size]);
        var jacobian = new Jacobian(sparse, DensePart(z));
        return jacobian.Block?.Order <= SolverSettings.LargestDenseOrder ? new Jacobian(jacobian.Merged()) : jacobian;
    }

    /// <summary>A derivative that is not finite, as that of a root at zero, counts as zero.</summary>
    private SparseMatrix SparsePart(JacobianStructure derivatives, double[] z)
    {
        if (Conditions.JacobianProgram is not { } program)
        {
            return derivatives.Numbers;
        }

        // One pass finds every column, and counts as the passes that products would have taken.
        if (!IsAffine)
        {
            Charge(Samples, Math.Min(Variables, SolverSettings.LargestDenseOrder));
        }

        var added = new double[derivatives.Entries.Length];
        Evaluator(program).Evaluate(Samples, z, [], Widths.Current, added);
        double[] values = [.. derivatives.Numbers.Values];
        for (int k = 0; k < added.Length; k++)
        {
            values[derivatives.Entries[k]] += double.IsFinite(added[k]) ? added[k] : 0;
        }

        return new(derivatives.Numbers.Pattern, values);
    }

    private DenseBlock? DensePart(double[] z)
    {
        if (external is null && Conditions.Tangents is null)
        {
            return null;
        }

        if (external?.Matrix is { } matrix && Conditions.Tangents is null)
        {
            return new(matrix, Variables);
        }

        var samples = Samples;
        double[] widths = [.. Widths.Current];
        double step = Widths.DifferenceStep;
        var sizes = new double[Conditions.Tangents is null ? Variables : Size];
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] = Mcp.Magnitude(z[i], Lower[i], Upper[i]);
        }

        return new(Multiply, sizes, Pool);

        void Multiply(ReadOnlySpan<double> direction, Span<double> result)
        {
            Charge(samples, 1);
            result.Clear();
            if (Conditions.Tangents is { } tangents)
            {
                Evaluator(tangents).Evaluate(samples, z, direction, widths, result);
            }

            external?.Derivative(z.AsSpan(0, Variables), direction[..Variables], samples, step, externalPart);
            Kernels.AddScaled(1, externalPart, result);
        }
    }

    public MeanEvaluator Evaluator(MeanProgram program)
    {
        Cancellation.Poll();
        return evaluators.Of(program);
    }

    private void Charge(SampleSet samples, int passes)
    {
        bool needsPass = problem.IsSimulated || Conditions.Values.NeedsPass;
        counter?.Spend(needsPass ? passes * samples.Count : 1);
    }

    private sealed record NonlinearParts(bool[]? Rows, bool[]? Columns);
}
