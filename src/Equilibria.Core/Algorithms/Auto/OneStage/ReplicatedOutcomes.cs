using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// The players' costs and the reports, with intervals for their values at the true equilibrium. The value comes from
/// fresh samples at the point. The spread comes from pairing each replicate's solution with fresh samples, so that it
/// holds both the error of the point and the error of the average.
/// </summary>
internal static class ReplicatedOutcomes
{
    private const int Replicates = SamplingRounds.Replicates;
    private const int FewestSamples = 64;
    private const int MostSamples = 1 << 12;

    /// <summary>The instructions that all replicates together may take.</summary>
    private const double Work = 1e7;

    public static Estimate[] Of(Run run, double[] point, Intervals intervals)
    {
        int count = Outcomes.Count(run.Problem);
        if (count == 0)
        {
            return [];
        }

        double[] means = new double[count];
        double[] values = new double[count];
        double[] moved = new double[count];
        double[] replicate = new double[point.Length];

        // Deviations are taken from the first value, so that their squares keep their digits.
        double[] origin = new double[count];
        double[] sums = new double[count];
        double[] squares = new double[count];
        for (int r = 0; r < Replicates; r++)
        {
            var set = Samples(run, r);
            run.Oracle.Mean(Quantity.Outcomes, point, set, values);
            if (!Kernels.AllFinite(values))
            {
                throw Diagnosis.NotFinite(run.Problem, point, set, 0);
            }

            Kernels.AddScaled(1.0 / Replicates, values, means);
            if (r == 0)
            {
                values.CopyTo(origin, 0);
            }

            intervals.Replicate(r, replicate);
            run.Oracle.Mean(Quantity.Outcomes, replicate, set, moved);
            for (int k = 0; k < count; k++)
            {
                double deviation = values[k] - origin[k] + Math.Sqrt(Replicates) * (moved[k] - values[k]);
                sums[k] += deviation;
                squares[k] += deviation * deviation;
            }
        }

        return Indices.Select(count, k => Around(means[k], sums[k], squares[k]));
    }

    private static Estimate Around(double mean, double sum, double squares)
    {
        double variance = Intervals.VarianceOf(sum, squares);
        double halfWidth =
            Intervals.Quantile * Math.Sqrt(variance / Replicates) + Intervals.LeastHalfWidth * Math.Abs(mean);
        return double.IsFinite(halfWidth)
            ? new(mean, mean - halfWidth, mean + halfWidth)
            : Estimate.WithoutInterval(mean);
    }

    private static SampleSet Samples(Run run, int replicate)
    {
        var plan = run.OutcomePlanner.Plan;
        long affordable = Sizes.PowerOfTwo(Work / Replicates / Outcomes.SampleCost(run.Problem));
        long count = Math.Max(plan.LeastCount, Math.Clamp(affordable, FewestSamples, MostSamples));
        return SampleSet.Scrambled(run.Key(Purpose.Outcomes, replicate), count, plan, SampleSet.BrieflyKept);
    }
}
