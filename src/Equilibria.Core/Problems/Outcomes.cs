using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>The players' costs and the reports, at a point.</summary>
internal static class Outcomes
{
    private const int MostSamples = 1 << 16;

    public static int Count(Problem problem) => problem.Model.Players.Length + problem.Model.Reports.Length;

    public static int SampleCost(Problem problem) => problem.Programs.Mean(Quantity.Outcomes).SampleCost;

    /// <summary>The set on which <see cref="Values"/> takes its means.</summary>
    public static SampleSet Samples(Run run) => run.Samples(Purpose.Outcomes, -1, MostSamples, SampleCost(run.Problem));

    /// <summary>At a point whose error is not known, so with no intervals.</summary>
    public static Estimate[] At(Run run, ReadOnlySpan<double> point) =>
        Array.ConvertAll(Values(run, point), Estimate.WithoutInterval);

    /// <summary>With intervals for their values at the point itself, whatever its error.</summary>
    public static Estimate[] WithIntervalsAt(Run run, double[] point)
    {
        int count = Count(run.Problem);
        if (count == 0)
        {
            return [];
        }

        double cost = Replications.Count * SampleCost(run.Problem);
        double[] table = Replications.Table(count, (r, values) =>
            run.Oracle.Mean(
                Quantity.Outcomes,
                point,
                run.Samples(Purpose.Outcomes, -2 - r, MostSamples / Replications.Count, cost),
                values
            )
        );
        return Indices.Select(count, k =>
            Estimate.Around(
                Replications.Mean(Replications.Row(table, k)),
                Replications.HalfWidth(Replications.Row(table, k))
            )
        );
    }

    /// <summary>At the solution of a problem in which nothing is sampled.</summary>
    public static Estimate[] AtExact(Run run, ReadOnlySpan<double> point)
    {
        double[] values = Values(run, point);
        return Kernels.AllFinite(values)
            ? Array.ConvertAll(values, Estimate.Exact)
            : throw Diagnosis.NotFinite(run.Problem, point, run.Scenarios, 0);
    }

    public static double[] Values(Run run, ReadOnlySpan<double> point)
    {
        var values = new double[Count(run.Problem)];
        if (values.Length > 0)
        {
            run.Oracle.Mean(Quantity.Outcomes, point, Samples(run), values);
        }

        return values;
    }
}
