using System.Numerics.Tensors;
using Equilibria.LinearAlgebra;

namespace Equilibria.Studies.Papers;

/// <summary>The papers' problems, each with a reference solution from its closed form.</summary>
internal static class Subjects
{
    /// <summary>With a radius, the solution is that of the locally smoothed problem.</summary>
    public static Lazy<Subject> UtilityOnSimplex(int n, double mu, double radius = 0) =>
        new(() => new ExpectedUtility(n, mu).SubjectOf(Load("utility-simplex", ("n", n), ("mu", mu)), radius));

    public static Lazy<Subject> UtilityOnBall(int n, double mu, double sd = 1, int pieces = 10) =>
        new(() =>
            new ExpectedUtility(n, mu, sd, pieces).SubjectOf(
                Load("utility-ball", ("n", n), ("mu", mu), ("sd", sd), ("m", pieces))
            )
        );

    public static Lazy<Subject> UtilityOnBudget(double mu, double total, double height) =>
        new(() =>
        {
            var problem = Load("utility-budget", ("mu", mu), ("total", total), ("height", height));
            return new ExpectedUtility(problem.Dimension, mu, pull: 0.5).SubjectOf(problem);
        });

    /// <summary>
    /// The objective is linear in the random worths, so the problem at their means has the same solution.
    /// </summary>
    public static Lazy<Subject> Network(int n, double low, double high, double scale) =>
        new(() =>
        {
            double mean = (low + high) / 2;
            var atMean = Load("network", ("n", n), ("low", mean), ("high", mean), ("scale", scale));
            double[] solution = Solver.Solve(atMean, new SolveOptions { Tolerance = 1e-7, Threads = 1 }).Point();
            return new Subject(Load("network", ("n", n), ("low", low), ("high", high), ("scale", scale)), solution);
        });

    /// <summary>In expectation the problem is separable, and each entry is a soft threshold.</summary>
    public static Lazy<Subject> Quadratic(int n, double mu, double sd = 0.1, double limit = 1) =>
        new(() =>
        {
            const double AbsoluteWeight = 0.1;
            var solution = new double[n];
            for (int i = 0; i < n; i++)
            {
                double pull = (i % 2 == 0 ? 1 : -1) * Math.Max((double)i / n - AbsoluteWeight, 0);
                double curvature = mu + (1 - mu) * i / (n - 1);
                solution[i] = Math.Clamp(pull / curvature, -limit, limit);
            }

            return new Subject(Load("quadratic", ("n", n), ("mu", mu), ("sd", sd), ("limit", limit)), solution);
        });

    public static Lazy<Subject> Banana() =>
        new(() =>
            new Subject(Load("rosenbrock"), [1, 1], p => 100 * Math.Pow(p[0] * p[0] - p[1], 2) + Math.Pow(p[0] - 1, 2))
        );

    /// <summary>The paper caps this game's steps as if its map were a gradient, and so does the study.</summary>
    public static Lazy<Subject> Bilinear(int n, double mu) =>
        new(() =>
        {
            var strategies = FeasibleSet.Product(FeasibleSet.Simplex(n), FeasibleSet.Simplex(n));
            return new Subject(
                Problem.FromMap(new SampledRows(n, mu), strategies, isGradient: true),
                Solution: [1, .. new double[2 * n - 2], 1]
            );
        });

    /// <summary>One of the studies' own model files.</summary>
    private static Problem Load(string model, params (string Name, double Value)[] parameters)
    {
        using var reader = new StreamReader(typeof(Subjects).Assembly.GetManifestResourceStream($"{model}.eqm")!);
        return Model.Parse(reader.ReadToEnd(), parameters.ToDictionary()).Compile();
    }

    /// <summary>
    /// min over x, max over y of yᵀAx + μ/2(‖x‖² − ‖y‖²), Aᵢⱼ = (i + j − 1)/(2n − 1). Each player sees one row of A,
    /// drawn from the other's mix, which the model language cannot say.
    /// </summary>
    private sealed class SampledRows(int n, double mu) : ISampledMap
    {
        public void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result)
        {
            int row = Draw(point[n..], random);
            int column = Draw(point[..n], random);
            for (int i = 0; i < n; i++)
            {
                result[i] = Entry(i, row) + mu * point[i];
                result[n + i] = -Entry(i, column) + mu * point[n + i];
            }
        }

        /// <summary>A smoothed point may have negative entries, which the paper shifts away.</summary>
        private static int Draw(ReadOnlySpan<double> mix, RandomSequence random)
        {
            double shift = Math.Min(0, TensorPrimitives.Min(mix));
            double left = random.NextUniform() * (Kernels.Sum(mix) - shift * mix.Length);
            for (int index = 0; index < mix.Length - 1; index++)
            {
                left -= mix[index] - shift;
                if (!(left > 0))
                {
                    return index;
                }
            }

            return mix.Length - 1;
        }

        private double Entry(int i, int j) => (i + j + 1.0) / (2 * n - 1);
    }
}
