using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Certificates;

/// <summary>
/// Looks for two feasible points with ⟨F(x) − F(y), x − y⟩ &lt; 0: at random, and then along the direction of least
/// curvature, which random pairs miss in many dimensions. Finding none is no proof.
/// </summary>
internal sealed class Monotonicity(Run run, double[] around)
{
    private const int Replicates = 8,
        LargestEigenproblem = 64;

    private readonly Problem problem = run.Problem;
    private readonly double[] from = new double[around.Length],
        to = new double[around.Length],
        atFrom = new double[around.Length],
        atTo = new double[around.Length];
    private readonly SampleSet samples = run.Samples(Purpose.Monotonicity, -1, 512, 100.0 * run.Oracle.SampleCost);
    private readonly RandomSequence random = new(0);

    /// <summary>A warning that shows the two points, or null.</summary>
    public static string? Violation(Run run, double[] around) => new Monotonicity(run, around).Search();

    private string? Search()
    {
        int n = around.Length;
        for (int trial = 0; trial < (n > 200 ? 4 : 24); trial++)
        {
            for (int i = 0; i < n; i++)
            {
                double reach = Size(i) * (trial % 2 == 0 ? 0.1 : 1);
                (from[i], to[i]) = (
                    around[i] + reach * (2 * random.NextUniform() - 1),
                    around[i] + reach * (2 * random.NextUniform() - 1)
                );
            }

            if (Test() is { } found)
            {
                return found;
            }
        }

        if (n is < 2 or > LargestEigenproblem)
        {
            return null;
        }

        double[] direction = LeastCurved();
        for (int i = 0; i < n; i++)
        {
            (from[i], to[i]) = (around[i] + 0.05 * Size(i) * direction[i], around[i] - 0.05 * Size(i) * direction[i]);
        }

        return Test();
    }

    private double Size(int i) => Problem.Magnitude(around[i], problem.Lower[i], problem.Upper[i]);

    /// <summary>
    /// The lowest eigenvector of the scaled secant Jacobian's symmetric part, over the variables that are off their
    /// bounds, by power iteration.
    /// </summary>
    private double[] LeastCurved()
    {
        int n = around.Length;
        double[] matrix = new double[n * n],
            direction = new double[n],
            image = new double[n];
        var free = new bool[n];
        for (int i = 0; i < n; i++)
        {
            free[i] = around[i] - 0.05 * Size(i) >= problem.Lower[i] && around[i] + 0.05 * Size(i) <= problem.Upper[i];
        }

        for (int j = 0; j < n; j++)
        {
            if (!free[j])
            {
                continue;
            }

            around.CopyTo(from, 0);
            around.CopyTo(to, 0);
            (from[j], to[j], direction[j]) = (
                around[j] + 0.05 * Size(j),
                around[j] - 0.05 * Size(j),
                random.NextProbe()
            );
            Evaluate(samples);
            for (int i = 0; i < n; i++)
            {
                double entry = free[i] ? (atFrom[i] - atTo[i]) * Size(i) : 0;
                matrix[i * n + j] += entry;
                matrix[j * n + i] += entry;
            }
        }

        double shift = Kernels.Norm(matrix);
        for (int iteration = 0; iteration < 300 && shift > 0; iteration++)
        {
            for (int i = 0; i < n; i++)
            {
                image[i] = direction[i] - Kernels.Dot(matrix.AsSpan(i * n, n), direction) / shift;
            }

            if (Kernels.MaxAbs(image) is > 0 and double largest)
            {
                for (int i = 0; i < n; i++)
                {
                    direction[i] = image[i] / largest;
                }
            }
        }

        return direction;
    }

    private string? Test()
    {
        // Most maps pass on the box alone, which spares them the projections.
        Kernels.Clamp(from, problem.Lower, problem.Upper);
        Kernels.Clamp(to, problem.Lower, problem.Upper);
        if (!(Product(samples) < 0))
        {
            return null;
        }

        if (problem.Model.Constraints.Length > 0)
        {
            problem.Set.Project(from);
            problem.Set.Project(to);
        }

        int replicates = problem.IsSampled ? Replicates : 1;
        double mean = 0,
            squares = 0;
        for (int r = 0; r < replicates; r++)
        {
            double product = Product(run.Samples(Purpose.Monotonicity, r, 512, 100.0 * run.Oracle.SampleCost));
            (mean, squares) = (mean + product / replicates, squares + product * product / replicates);
        }

        if (
            !(mean + 7 * Math.Sqrt(Math.Max(0, squares - mean * mean) / Math.Max(1, replicates - 1)) < 0)
            || Kernels.Distance(from, to) <= 1e-6 * Kernels.Norm(from)
        )
        {
            return null;
        }

        var differing = Enumerable.Range(0, from.Length).Where(i => from[i] != to[i]).ToList();
        return Invariant(
            $"the map is not monotone, so there may be other equilibria: <F(x) - F(y), x - y> = {mean:G3} for x: ({Diagnosis.Point(problem, from, differing)}) and y: ({Diagnosis.Point(problem, to, differing)})"
        );
    }

    /// <summary>The inner product, raised by what rounding could have taken from it.</summary>
    private double Product(SampleSet set)
    {
        Evaluate(set);
        double product = 0;
        for (int i = 0; i < from.Length; i++)
        {
            if (from[i] != to[i])
            {
                product +=
                    (atFrom[i] - atTo[i]) * (from[i] - to[i])
                    + 1e-9 * (Math.Abs(atFrom[i]) + Math.Abs(atTo[i])) * Math.Abs(from[i] - to[i]);
            }
        }

        return double.IsFinite(product) ? product : double.NaN;
    }

    private void Evaluate(SampleSet set)
    {
        run.Spend(2 * (run.Oracle.NeedsPass ? set.Count : 1));
        run.Oracle.Mean(from, set, Smoothing.None, [], atFrom);
        run.Oracle.Mean(to, set, Smoothing.None, [], atTo);
    }
}
