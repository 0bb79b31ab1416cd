using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Newton;

/// <summary>
/// A problem's equilibrium conditions over z = (x, λ): H = (F(x) + Σ λₖ∇gₖ(x), −g(x)), with λ ≥ 0 for inequalities. H
/// is monotone when F is. Without a map it is the search for a feasible point: constraints give way in proportion to λ,
/// so that there is always a solution.
/// </summary>
internal sealed class KktSystem : BoxSystem
{
    private readonly Run run;
    private readonly IMeanMap? map;
    private readonly Quantity constraints;
    private readonly bool charged;
    private readonly double[] force;
    private readonly double[] give;

    public KktSystem(Run run, IMeanMap? map)
        : base(Bounds(run.Problem, upper: false), Bounds(run.Problem, upper: true), run.Workplace.Team)
    {
        this.run = run;
        this.map = map;
        charged = map == run.Oracle;
        Variables = run.Problem.Dimension;
        constraints = charged ? Quantity.Constraints : Quantity.JointConstraints;
        Samples = run.Scenarios;
        force = new double[Size > Variables ? Size : 0];
        give = new double[Size - Variables];
        Widths = new KinkWidths(run, charged);
    }

    public int Variables { get; }

    /// <summary>The samples that stand in for the expectation.</summary>
    public SampleSet Samples { get; set; }

    public KinkWidths Widths { get; }

    public override bool IsKinked => run.Problem.Kinks.Count > 0;

    public override bool IsSharp => run.Problem.Kinks.AnyFixed;

    /// <summary>The point with multipliers of zero.</summary>
    public double[] Extend(ReadOnlySpan<double> x) => [.. x, .. new double[Size - x.Length]];

    public override void Evaluate(ReadOnlySpan<double> z, double smoothing, Span<double> h) =>
        Evaluate(z, Samples, Smoothing.All, smoothing, h);

    public void Evaluate(ReadOnlySpan<double> z, SampleSet samples, Smoothing kinks, double smoothing, Span<double> h)
    {
        var widths = Widths.At(smoothing);
        h.Clear();
        Map(z, samples, kinks, widths, h);
        if (Size > Variables)
        {
            Force(z, [], kinks, widths, force);
        }

        Combine(z, h);
    }

    /// <summary>F alone, into the first entries of the result.</summary>
    public void Map(
        ReadOnlySpan<double> z,
        SampleSet samples,
        Smoothing kinks,
        ReadOnlySpan<double> widths,
        Span<double> result
    )
    {
        Charge(samples);
        map?.Mean(z[..Variables], samples, kinks, widths, result[..Variables]);
    }

    /// <summary>The constraints' part of H, or with a direction its derivative.</summary>
    public void Force(
        ReadOnlySpan<double> z,
        ReadOnlySpan<double> direction,
        Smoothing kinks,
        ReadOnlySpan<double> widths,
        Span<double> result
    ) =>
        run
            .Oracle.Evaluator(constraints, kinks, derivative: !direction.IsEmpty)
            .Evaluate(Samples, z, direction, widths, result);

    public override Jacobian Linearize(ReadOnlySpan<double> z, double smoothing)
    {
        if (charged && Size == Variables && run.Oracle.Matrix is { } matrix)
        {
            return new Jacobian(matrix.Multiply, Size, Team, matrix);
        }

        double[] at = [.. z];
        double[] widths = [.. Widths.At(smoothing)];
        var samples = Samples;
        return new Jacobian(
            (direction, result) =>
            {
                result.Clear();

                // A column that belongs to a multiplier needs no pass over the samples.
                if (Kernels.MaxAbs(direction[..Variables]) != 0)
                {
                    Charge(samples);
                    map?.Derivative(
                        at.AsSpan(0, Variables),
                        direction[..Variables],
                        samples,
                        widths,
                        result[..Variables]
                    );
                }

                if (Size > Variables)
                {
                    Force(at, direction, Smoothing.All, widths, force);
                }

                Combine(direction, result);
            },
            Size,
            Team
        );
    }

    public override void Rescale(ReadOnlySpan<double> z, Scales scales)
    {
        new ScaleProbe(this, z, scales).Measure();
        for (int k = 0; k < give.Length && map is null; k++)
        {
            give[k] = scales.Map[Variables + k] * scales.Map[Variables + k];
        }

        Widths.Measure(z[..Variables], scales.Point, Samples);
    }

    /// <summary>How far each constraint is from holding, in its own units.</summary>
    public double[] Violations(ReadOnlySpan<double> z)
    {
        var violations = new double[Size - Variables];
        if (violations.Length > 0)
        {
            Force(z, [], Smoothing.None, [], force);
        }

        for (int k = 0; k < violations.Length; k++)
        {
            violations[k] =
                Lower[Variables + k] < 0 ? Math.Abs(force[Variables + k]) : Math.Max(0, -force[Variables + k]);
        }

        return violations;
    }

    public bool IsFeasible(ReadOnlySpan<double> z) => Kernels.MaxAbs(Violations(z)) == 0;

    public void Transfer(Archive archive) => Widths.Transfer(archive);

    private static double[] Bounds(Problem problem, bool upper)
    {
        double[] bounds = [.. upper ? problem.Upper : problem.Lower, .. new double[problem.Model.Constraints.Length]];
        for (int k = 0; k < problem.Model.Constraints.Length; k++)
        {
            bounds[problem.Dimension + k] =
                upper ? double.PositiveInfinity
                : problem.Model.Constraints[k].IsEquality ? double.NegativeInfinity
                : 0;
        }

        return bounds;
    }

    private void Combine(ReadOnlySpan<double> z, Span<double> h)
    {
        if (force.Length > 0)
        {
            Kernels.AddScaled(1, force, h);
        }

        for (int k = 0; k < give.Length && map is null; k++)
        {
            h[Variables + k] += give[k] * z[Variables + k];
        }

        // A variable that its bounds fix has no condition to meet, and its entry may well be infinite.
        for (int i = 0; i < Variables; i++)
        {
            if (Lower[i] == Upper[i])
            {
                h[i] = 0;
            }
        }
    }

    private void Charge(SampleSet samples)
    {
        if (charged)
        {
            run.Meter.Spend(run.Oracle.EvaluationsFor(samples));
        }
    }
}
