using Equilibria.Certificates;
using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Methods.Auto;

/// <summary>
/// The players' costs and the reports, with intervals for their values at the true equilibrium. The value comes from
/// fresh samples at the point. The spread comes from pairing each replicate's solution with fresh samples, so that it
/// holds both the error of the point and the error of the average.
/// </summary>
internal static class ReplicatedOutcomes
{
    private const int Replicates = Refinement.Replicates;
    private const int FewestSamples = 64;
    private const int MostSamples = 1 << 12;

    /// <summary>The instructions that all replicates together may take.</summary>
    private const double Work = 5e7;

    /// <summary>How often a replicate should expect to hold the rarest event.</summary>
    private const double RareEvents = 4;

    public static Estimate[] Of(Run run, double[] point, Refinement refinement)
    {
        int count = Outcomes.Count(run.Problem);
        if (count == 0)
        {
            return [];
        }

        double[] means = new double[count];
        double[] values = new double[count];
        double[] replicate = new double[point.Length];

        // Deviations are taken from the first value, so that their squares keep their digits.
        double[] origin = new double[count];
        double[] sums = new double[count];
        double[] squares = new double[count];
        for (int r = 0; r < Replicates; r++)
        {
            var set = SampleSet.Scrambled(run.Key(Purpose.Outcomes, r), Samples(run.Problem, refinement.Count));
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

            refinement.Replicate(r, replicate);
            run.Oracle.Mean(Quantity.Outcomes, replicate, set, values);
            for (int k = 0; k < count; k++)
            {
                double deviation = values[k] - origin[k];
                sums[k] += deviation;
                squares[k] += deviation * deviation;
            }
        }

        var estimates = new Estimate[count];
        for (int k = 0; k < count; k++)
        {
            double variance = Math.Max(0, squares[k] - sums[k] * sums[k] / Replicates) / (Replicates - 1);
            double halfWidth = Refinement.Quantile * Math.Sqrt(variance / Replicates);
            estimates[k] = double.IsFinite(halfWidth)
                ? new(means[k], means[k] - halfWidth, means[k] + halfWidth)
                : Estimate.WithoutInterval(means[k]);
        }

        return estimates;
    }

    private static long Samples(Problem problem, long inLastStage)
    {
        long affordable = Sizes.PowerOfTwo(Work / Replicates / Outcomes.SampleCost(problem));
        long forRareEvent = Sizes.PowerOfTwo(RareEvents / problem.RarestEvent);
        return Math.Max(
            Math.Clamp(Math.Min(inLastStage, affordable), FewestSamples, MostSamples),
            Math.Min(inLastStage, forRareEvent)
        );
    }
}
