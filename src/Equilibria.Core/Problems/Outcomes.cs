using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Problems;

/// <summary>The players' costs and the reports, at a point.</summary>
internal static class Outcomes
{
    private const int MostSamples = 1 << 16;

    public static int Count(Problem problem) => problem.Model.Players.Length + problem.Model.Reports.Length;

    public static int SampleCost(Problem problem) => problem.Programs.Mean(Quantity.Outcomes).SampleCost;

    /// <summary>At a point whose error is not known, so with no intervals.</summary>
    public static Estimate[] At(Run run, ReadOnlySpan<double> point) =>
        Array.ConvertAll(Values(run, point), Estimate.WithoutInterval);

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
            run.Oracle.Mean(
                Quantity.Outcomes,
                point,
                run.Samples(Purpose.Outcomes, -1, MostSamples, SampleCost(run.Problem)),
                values
            );
        }

        return values;
    }
}
