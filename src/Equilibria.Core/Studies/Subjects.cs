using Equilibria.Methods;
using Equilibria.Numerics;
using MathNet.Numerics.Distributions;

namespace Equilibria.Studies;

/// <summary>The papers' problems, each with a reference solution from its closed form.</summary>
internal static class Subjects
{
    public static Lazy<Subject> UtilityOnSimplex(int n, double mu, double radius = 0) =>
        new(() => Utility(Subject.Load("utility-simplex", ("n", n), ("mu", mu)), mu, radius: radius));

    public static Lazy<Subject> UtilityOnBall(int n, double mu, double sd = 1, int pieces = 10) =>
        new(() =>
            Utility(Subject.Load("utility-ball", ("n", n), ("mu", mu), ("sd", sd), ("m", pieces)), mu, sd, pieces)
        );

    public static Lazy<Subject> UtilityOnBudget(double mu, double total, double height) =>
        new(() =>
            Utility(Subject.Load("utility-budget", ("mu", mu), ("total", total), ("height", height)), mu, pull: 0.5)
        );

    /// <summary>
    /// The objective is linear in the random worths, so the problem at their means has the same solution.
    /// </summary>
    public static Lazy<Subject> Network(int n, double low, double high, double scale) =>
        new(() =>
        {
            var mean = Subject.Load(
                "network",
                ("n", n),
                ("low", (low + high) / 2),
                ("high", (low + high) / 2),
                ("scale", scale)
            );
            double[] solution =
            [
                .. Solver
                    .Solve(mean, new SolveOptions { Tolerance = 1e-7, Threads = 1 })
                    .Variables.Values.Select(estimate => estimate.Value),
            ];
            return new Subject(
                Subject.Load("network", ("n", n), ("low", low), ("high", high), ("scale", scale)),
                solution
            );
        });

    /// <summary>In expectation the problem is separable, and each entry is a soft threshold.</summary>
    public static Lazy<Subject> Quadratic(int n, double mu, double sd = 0.1, double limit = 1) =>
        new(() =>
            new Subject(
                Subject.Load("quadratic", ("n", n), ("mu", mu), ("sd", sd), ("limit", limit)),
                [
                    .. Enumerable
                        .Range(0, n)
                        .Select(i =>
                            Math.Clamp(
                                (i % 2 == 0 ? 1 : -1)
                                    * Math.Max((double)i / n - 0.1, 0)
                                    / (mu + (1 - mu) * i / (n - 1)),
                                -limit,
                                limit
                            )
                        ),
                ]
            )
        );

    public static Lazy<Subject> Banana() =>
        new(() =>
            new Subject(Subject.Load("rosenbrock"), [1, 1], p =>
                100 * Math.Pow(p[0] * p[0] - p[1], 2) + Math.Pow(p[0] - 1, 2)
            )
        );

    /// <summary>The paper caps this game's steps as if its map were a gradient, and so does the study.</summary>
    public static Lazy<Subject> Bilinear(int n, double mu) =>
        new(() =>
            new Subject(
                Problem.FromMap(
                    new SampledRows(n, mu),
                    FeasibleSet.Product(FeasibleSet.Simplex(n), FeasibleSet.Simplex(n)),
                    isGradient: true
                ),
                [1, .. new double[2 * n - 2], 1]
            )
        );

    /// <summary>
    /// The utility's argument is normal, and each breakpoint adds a call option on it. Projected gradient descent on
    /// that closed form gives the solution. With a radius it is the solution of the locally smoothed problem, whose
    /// closed form is averaged over 1,000 pairs of opposite shifts.
    /// </summary>
    private static Subject Utility(
        Problem problem,
        double mu,
        double sd = 1,
        int pieces = 10,
        double pull = 0,
        double radius = 0
    )
    {
        int n = problem.Dimension;
        double[] means = [.. Enumerable.Range(1, n).Select(i => (double)i / n)],
            x = Kernels.Filled(n, 1.0 / n),
            gradient = new double[n],
            next = new double[n];
        var smoothing = new LocalSmoothing(n, radius, 0, 1, key: 0);
        double[][] shifts =
            radius == 0
                ? [new double[n]]
                :
                [
                    .. Enumerable
                        .Range(0, 2000)
                        .Select(k =>
                            Array.ConvertAll(smoothing.Perturb(new double[n], k / 2).ToArray(), shift =>
                                k % 2 == 0 ? shift : -shift
                            )
                        ),
                ];
        for (double step = 1, value = double.PositiveInfinity; step > 1e-6; )
        {
            Kernels.Combine(1, x, -step, gradient, next);
            problem.Set.Project(next);
            var slope = new double[n];
            if (Smoothed(next, slope) is var reached && reached < value)
            {
                (x, next, gradient, value) = (next, x, slope, reached);
            }
            else
            {
                step /= 4;
            }
        }

        return new Subject(problem, x, point => Objective(point, null));

        double Smoothed(double[] point, double[] slope)
        {
            double[] shifted = new double[n],
                part = new double[n];
            return shifts.Average(shift =>
            {
                Kernels.Combine(1, point, 1, shift, shifted);
                double value = Objective(shifted, part);
                Kernels.AddScaled(1.0 / shifts.Length, part, slope);
                return value;
            });
        }

        double Objective(double[] point, double[]? slope)
        {
            double mean = Kernels.Dot(means, point),
                spread = Math.Max(sd * Kernels.Norm(point), 1e-100),
                byMean = 0.5 / pieces,
                bySpread = 0,
                value = 0.9 + byMean * mean;
            for (int j = 1; j < pieces; j++)
            {
                double d = (mean - (double)j / pieces) / spread,
                    above = Normal.CDF(0, 1, d) / pieces,
                    density = Normal.PDF(0, 1, d) / pieces;
                (value, byMean, bySpread) = (
                    value + spread * (density + d * above),
                    byMean + above,
                    bySpread + density
                );
            }

            for (int i = 0; i < n && slope is not null; i++)
            {
                slope[i] =
                    byMean * means[i] + bySpread * sd * sd * point[i] / spread + mu * (point[i] - (i == 0 ? pull : 0));
            }

            return value + mu / 2 * (Kernels.Dot(point, point) - 2 * pull * point[0] + pull * pull);
        }
    }

    /// <summary>
    /// min over x, max over y of yᵀAx + μ/2(‖x‖² − ‖y‖²), Aᵢⱼ = (i + j − 1)/(2n − 1). Each player sees one row of A,
    /// drawn from the other's mix, which the model language cannot say.
    /// </summary>
    private sealed class SampledRows(int n, double mu) : ISampledMap
    {
        public void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result)
        {
            int row = Draw(point[n..], random),
                column = Draw(point[..n], random);
            for (int i = 0; i < n; i++)
            {
                (result[i], result[n + i]) = (
                    (i + row + 1.0) / (2 * n - 1) + mu * point[i],
                    -(i + column + 1.0) / (2 * n - 1) + mu * point[n + i]
                );
            }
        }

        /// <summary>A smoothed point may have negative entries, which the paper shifts away.</summary>
        private static int Draw(ReadOnlySpan<double> mix, RandomSequence random)
        {
            double shift = Math.Min(0, System.Numerics.Tensors.TensorPrimitives.Min(mix)),
                left = random.NextUniform() * (Kernels.Sum(mix) - shift * mix.Length);
            int index = 0;
            while (index < mix.Length - 1 && (left -= mix[index] - shift) > 0)
            {
                index++;
            }

            return index;
        }
    }
}
