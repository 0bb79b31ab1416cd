using Equilibria.Methods.Auto;
using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Certificates;

/// <summary>Estimates the players' costs and the reports.</summary>
internal static class Outcomes
{
    /// <summary>At a point, with no interval unless the point is known to be exact.</summary>
    public static Estimate[] At(Run run, ReadOnlySpan<double> point, bool exact = false)
    {
        var values = new double[Count(run)];
        if (values.Length > 0)
        {
            run.Oracle.Mean(Quantity.Outcomes, point, run.Samples(Purpose.Outcomes, -1, 1 << 16, Cost(run)), values);
        }

        var estimates = new Estimate[values.Length];
        for (int k = 0; k < values.Length; k++)
        {
            estimates[k] = exact ? new(values[k], values[k], values[k]) : new(values[k], null, null);
        }

        return estimates;
    }

    /// <summary>
    /// With intervals for their values at the true equilibrium. The value comes from fresh samples at the point. The
    /// spread comes from pairing each replicate's solution with fresh samples, so that it holds both the error of the
    /// point and the error of the average.
    /// </summary>
    public static Estimate[] Estimate(Run run, Finding finding, Refinement? refinement)
    {
        int count = Count(run);
        if (refinement is null || finding.HalfWidths is null || count == 0)
        {
            var plain = At(run, finding.Point, exact: finding.HalfWidths is not null);
            return finding.HalfWidths is null || Array.TrueForAll(plain, estimate => double.IsFinite(estimate.Value))
                ? plain
                : throw Diagnosis.NotFinite(run.Problem, finding.Point, run.Scenarios, 0);
        }

        const int Replicates = Refinement.Replicates;
        double[] means = new double[count],
            sums = new double[count],
            squares = new double[count],
            first = new double[count],
            values = new double[count],
            z = new double[finding.Point.Length];
        long samples = Math.Clamp(
            Math.Min(refinement.Count, Sizes.PowerOfTwo(5e7 / Replicates / Cost(run))),
            64,
            1 << 12
        );
        for (int r = 0; r < Replicates; r++)
        {
            var set = SampleSet.Scrambled(
                run.Key(Purpose.Outcomes, r),
                Math.Max(samples, Math.Min(refinement.Count, Sizes.PowerOfTwo(4 / run.Problem.RarestEvent)))
            );
            run.Oracle.Mean(Quantity.Outcomes, finding.Point, set, values);
            if (!Kernels.AllFinite(values))
            {
                throw Diagnosis.NotFinite(run.Problem, finding.Point, set, 0);
            }

            Kernels.AddScaled(1.0 / Replicates, values, means);
            if (r == 0)
            {
                values.CopyTo(first, 0);
            }

            refinement.Replicate(r, z);
            run.Oracle.Mean(Quantity.Outcomes, z, set, values);
            for (int k = 0; k < count; k++)
            {
                (sums[k], squares[k]) = (
                    sums[k] + (values[k] - first[k]),
                    squares[k] + (values[k] - first[k]) * (values[k] - first[k])
                );
            }
        }

        var estimates = new Estimate[count];
        for (int k = 0; k < count; k++)
        {
            double halfWidth =
                Refinement.Quantile
                * Math.Sqrt(Math.Max(0, squares[k] - sums[k] * sums[k] / Replicates) / (Replicates - 1) / Replicates);
            estimates[k] = double.IsFinite(halfWidth)
                ? new(means[k], means[k] - halfWidth, means[k] + halfWidth)
                : new(means[k], null, null);
        }

        return estimates;
    }

    private static int Count(Run run) => run.Problem.Model.Players.Length + run.Problem.Model.Reports.Length;

    private static int Cost(Run run) => run.Problem.Programs.Mean(Quantity.Outcomes).SampleCost;
}
