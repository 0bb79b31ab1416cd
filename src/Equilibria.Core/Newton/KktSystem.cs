using Equilibria.Modeling.Compilation;
using Equilibria.Modeling.Lifting;
using Equilibria.Numerics;
using Equilibria.Numerics.Sparse;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Newton;

/// <summary>
/// A problem's <see cref="Conditions"/> on one set of samples, with one run's working memory. A map that is not in the
/// graph is added to them.
/// </summary>
internal sealed class KktSystem : BoxSystem
{
    private readonly Problem problem;
    private readonly Meter? meter;
    private readonly MeanEvaluators evaluators;
    private readonly ExternalMap? external;
    private readonly double[] externalPart;

    /// <summary>The Jacobian of an affine H, and the samples that it is for.</summary>
    private Jacobian? constant;

    private SampleSet? samplesOfConstant;

    /// <summary>Evaluations are counted if there is a meter.</summary>
    public KktSystem(Problem problem, Workplace workplace, Meter? meter = null)
        : base(problem.Conditions.Lower, problem.Conditions.Upper, workplace.Team)
    {
        this.problem = problem;
        evaluators = new MeanEvaluators(workplace);
        this.meter = meter;
        Conditions = problem.Conditions;
        Samples = problem.Scenarios();
        Widths = new KinkWidths(Conditions, workplace);
        external = problem.Restated is null ? problem.External?.Invoke(workplace) : null;
        externalPart = new double[external is null ? 0 : Variables];
    }

    public Conditions Conditions { get; }

    /// <summary>The samples that stand in for the expectation.</summary>
    public SampleSet Samples { get; set; }

    public KinkWidths Widths { get; }

    public override int Variables => Conditions.Variables;

    public override int FirstCut => Conditions.FirstCut;

    public override bool[]? CurvedRows => Curves.Rows;

    public override bool[]? CurvedColumns => Curves.Columns;

    public bool HasFixedKinks => problem.Kinks.AnyFixed;

    public override bool IsRough => Conditions.Kinks.AnyRandom || problem.IsSimulated;

    /// <summary>
    /// A simulator may have kinks, and its mean is then a staircase. This is a tenth of its sampling error.
    /// </summary>
    public override double Graininess => problem.IsSimulated ? 0.1 / Math.Sqrt(Samples.Count) : 0;

    /// <summary>
    /// Whether it is large and in part a linear program, where Newton steps from afar do not find out which bounds
    /// hold.
    /// </summary>
    public bool NeedsBarrier =>
        Size > Conditions.AlwaysDense && Conditions.Slopes?.HasEmptyDiagonal(from: externalPart.Length) == true;

    private CurvedParts Curves =>
        field ??= new(Curved(Conditions.Slopes?.CurvedRows), Curved(Conditions.Slopes?.CurvedColumns));

    /// <summary>All the unknowns that go with some variables, and with multipliers if those follow them.</summary>
    public double[] Extend(ReadOnlySpan<double> stated)
    {
        var z = new double[Size];
        stated[..Variables].CopyTo(z);
        stated[Variables..].CopyTo(z.AsSpan(Conditions.FirstMultiplier));
        Define(Conditions.Defined.Epigraphs, z, Variables);
        Define(Conditions.Defined.Switches, z, Conditions.FirstSwitch);
        for (int i = Variables; i < FirstCut; i++)
        {
            z[i] = Clamp(i, double.IsFinite(z[i]) ? z[i] : 0);
        }

        Settle(z);
        return z;
    }

    public override void Settle(Span<double> z) => Define(Conditions.Defined.Cuts, z, FirstCut);

    public override bool Adapt(ReadOnlySpan<double> z) => Widths.Adapt(z, Samples);

    public override void Evaluate(ReadOnlySpan<double> z, Span<double> h) => Evaluate(Conditions.Values, z, Samples, h);

    /// <summary>H on other samples, with no kink smoothed, and with each cut taken to have its due value.</summary>
    public void EvaluateStated(ReadOnlySpan<double> z, SampleSet samples, Span<double> h)
    {
        h[FirstCut..].Clear();
        Evaluate(Conditions.StatedValues, z, samples, h);
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z)
    {
        if (!IsAffine || Conditions.Slopes is null)
        {
            return Differentiate([.. z]);
        }

        if (samplesOfConstant != Samples)
        {
            constant = Differentiate([.. z]);
            samplesOfConstant = Samples;
        }

        return constant!;
    }

    /// <summary>
    /// The gradient of ⟨H, d⟩ by the variables, for a direction d among them. A dense block that is too large to write
    /// out is taken to be skew, as a monotone map is along a ray that never turns back.
    /// </summary>
    public double[] SlopesAlong(double[] x, double[] direction)
    {
        var jacobian = Linearize(Extend(x));
        var slopes = new double[Size];
        if (jacobian.Block?.Order > DenseBlock.LargestExplicit)
        {
            jacobian.Multiply([.. direction, .. new double[Size - Variables]], slopes);
            Kernels.Scale(-1, slopes);
        }
        else
        {
            var matrix = jacobian.Merged();
            for (int i = 0; i < Variables; i++)
            {
                matrix.AddRow(i, direction[i], slopes);
            }

            // A cut's row is "cut − expression", so this replaces each cut by what it stands for.
            for (int cut = Size - 1; cut >= FirstCut; cut--)
            {
                matrix.AddRow(cut, -slopes[cut], slopes);
            }
        }

        return Array.ConvertAll(slopes[..Variables], slope => double.IsNaN(slope) ? 0 : slope);
    }

    private bool[]? Curved(bool[]? inGraph)
    {
        bool[] curved = inGraph is null ? new bool[Size] : [.. inGraph];
        if (inGraph is null)
        {
            Array.Fill(curved, true);
        }

        if (problem.IsSimulated)
        {
            Array.Fill(curved, true, 0, Variables);
        }

        return curved.AsSpan().Contains(true) ? curved : null;
    }

    private void Define(Conditions.Defined kind, Span<double> z, int first)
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
        var sparse = Conditions.Slopes is { } slopes
            ? SparsePart(slopes, z)
            : new SparseMatrix(SparsePattern.Diagonal(Size), new double[Size]);
        var jacobian = new Jacobian(sparse, DensePart(z));
        return jacobian.Block?.Order <= Conditions.AlwaysDense ? new Jacobian(jacobian.Merged()) : jacobian;
    }

    /// <summary>A slope that is not finite, as that of a root at zero, counts as none.</summary>
    private SparseMatrix SparsePart(SlopeProgram slopes, double[] z)
    {
        if (slopes.Program is null)
        {
            return slopes.Numbers;
        }

        // One pass finds every column, and counts as the passes that products would have taken.
        if (!IsAffine)
        {
            Charge(Samples, Math.Min(Variables, Conditions.AlwaysDense));
        }

        var added = new double[slopes.Entries.Length];
        Evaluator(slopes.Program).Evaluate(Samples, z, [], Widths.Current, added);
        double[] values = [.. slopes.Numbers.Values];
        for (int k = 0; k < added.Length; k++)
        {
            values[slopes.Entries[k]] += double.IsFinite(added[k]) ? added[k] : 0;
        }

        return new(slopes.Numbers.Pattern, values);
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
            sizes[i] = Problem.Magnitude(z[i], Lower[i], Upper[i]);
        }

        return new(Multiply, sizes, Team);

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
        meter?.Spend(needsPass ? passes * samples.Count : 1);
    }

    private sealed record CurvedParts(bool[]? Rows, bool[]? Columns);
}
