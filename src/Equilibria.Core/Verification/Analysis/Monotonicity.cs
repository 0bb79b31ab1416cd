using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Looks for two feasible points with ⟨F(x) − F(y), x − y⟩ &lt; 0: at random, and then along the direction of least
/// curvature, which random pairs miss in many dimensions. Finding none is no proof.
/// </summary>
internal sealed class Monotonicity
{
    private const int Replicates = 8;
    private const int MostSamples = 512;

    /// <summary>About how many evaluations a search takes.</summary>
    private const double Evaluations = 100;

    /// <summary>Random pairs are tried less often in a large problem, where they cost more and find less.</summary>
    private const int UsualTrials = 24;

    private const int TrialsIfLarge = 4;
    private const int LargeDimension = 200;

    private const int LargestEigenproblem = 64;
    private const int PowerIterations = 300;

    /// <summary>Fractions of the variables' sizes: the length of every other random pair, and of a secant.</summary>
    private const double NearDistance = 0.1;

    private const double SecantLength = 0.05;

    /// <summary>Standard errors by which the product must be negative, since it was chosen for being so.</summary>
    private const double StandardErrors = 7;

    /// <summary>What rounding may have taken from the product, relative to its terms.</summary>
    private const double Rounding = 1e-9;

    /// <summary>Points that a projection has brought relatively nearer than this are one point.</summary>
    private const double LeastSeparation = 1e-6;

    private readonly Run run;
    private readonly Problem problem;
    private readonly double[] around;
    private readonly double[] from;
    private readonly double[] to;
    private readonly double[] atFrom;
    private readonly double[] atTo;
    private readonly SampleSet samples;
    private readonly RandomSequence random = new(0);
    private readonly int n;

    private Monotonicity(Run run, double[] around)
    {
        this.run = run;
        this.around = around;
        problem = run.Problem;
        n = around.Length;
        from = new double[n];
        to = new double[n];
        atFrom = new double[n];
        atTo = new double[n];
        samples = Samples(-1);
    }

    private bool IgnoresConstraints { get; init; }

    /// <summary>A warning that shows the two points, or null.</summary>
    public static string? Violation(Run run, double[] around) => new Monotonicity(run, around).Search();

    /// <summary>Whether there are two such points in the box, whatever the constraints say of them.</summary>
    public static bool IsInDoubt(Run run, double[] around) =>
        new Monotonicity(run, around) { IgnoresConstraints = true }.Search() is not null;

    private string? Search() => AtRandom() ?? AlongLeastCurvature();

    private SampleSet Samples(int index) =>
        run.Samples(Purpose.Monotonicity, index, MostSamples, Evaluations * run.Oracle.SampleCost);

    private double Size(int i) => problem.Magnitude(i, around[i]);

    private string? AtRandom()
    {
        for (int trial = 0; trial < (n > LargeDimension ? TrialsIfLarge : UsualTrials); trial++)
        {
            for (int i = 0; i < n; i++)
            {
                double radius = Size(i) * (trial % 2 == 0 ? NearDistance : 1);
                from[i] = around[i] + radius * random.NextSigned();
                to[i] = around[i] + radius * random.NextSigned();
            }

            if (Test() is { } found)
            {
                return found;
            }
        }

        return null;
    }

    private string? AlongLeastCurvature()
    {
        if (n is < 2 or > LargestEigenproblem)
        {
            return null;
        }

        double[] direction = LeastCurvature();
        for (int i = 0; i < n; i++)
        {
            Straddle(i, direction[i]);
        }

        return Test();
    }

    private void Straddle(int i, double fraction)
    {
        double radius = SecantLength * Size(i) * fraction;
        from[i] = around[i] + radius;
        to[i] = around[i] - radius;
    }

    private bool IsOffBounds(int i) =>
        around[i] - SecantLength * Size(i) >= problem.Lower[i]
        && around[i] + SecantLength * Size(i) <= problem.Upper[i];

    /// <summary>
    /// The lowest eigenvector of <see cref="SymmetricSecants"/>, by power iteration on the identity less that matrix
    /// over its norm.
    /// </summary>
    private double[] LeastCurvature()
    {
        double[] matrix = SymmetricSecants();
        double[] direction = new double[n];
        double[] image = new double[n];
        for (int i = 0; i < n; i++)
        {
            direction[i] = IsOffBounds(i) ? random.NextProbe() : 0;
        }

        double norm = Kernels.Norm(matrix);
        for (int iteration = 0; iteration < PowerIterations && norm > 0; iteration++)
        {
            for (int i = 0; i < n; i++)
            {
                image[i] = direction[i] - Kernels.Dot(matrix.AsSpan(i * n, n), direction) / norm;
            }

            double largest = Kernels.MaxAbs(image);
            for (int i = 0; i < n && largest > 0; i++)
            {
                direction[i] = image[i] / largest;
            }
        }

        return direction;
    }

    /// <summary>The scaled secant Jacobian plus its transpose, over the variables that are off their bounds.</summary>
    private double[] SymmetricSecants()
    {
        var matrix = new double[n * n];
        for (int j = 0; j < n; j++)
        {
            if (!IsOffBounds(j))
            {
                continue;
            }

            around.CopyTo(from, 0);
            around.CopyTo(to, 0);
            Straddle(j, 1);
            Evaluate(samples);
            for (int i = 0; i < n; i++)
            {
                double entry = IsOffBounds(i) ? (atFrom[i] - atTo[i]) * Size(i) : 0;
                matrix[i * n + j] += entry;
                matrix[j * n + i] += entry;
            }
        }

        return matrix;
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

        if (problem.Model.Constraints.Length > 0 && !IgnoresConstraints)
        {
            ConvexRegion.Of(problem).Project(from);
            ConvexRegion.Of(problem).Project(to);
        }

        var (mean, standardError) = ProductOnFreshSamples();
        bool isSurelyNegative = mean + StandardErrors * standardError < 0;
        if (!isSurelyNegative || Kernels.Distance(from, to) <= LeastSeparation * Kernels.Norm(from))
        {
            return null;
        }

        var differing = Enumerable.Range(0, n).Where(i => from[i] != to[i]).ToList();
        string x = Diagnosis.Point(problem, from, differing);
        string y = Diagnosis.Point(problem, to, differing);
        string claim = problem.IsGradient
            ? "the objective is not convex, so there may be other local optima; its gradient F is not monotone: "
            : "the map is not monotone, so there may be other equilibria: ";
        return claim + Invariant($"<F(x) - F(y), x - y> = {mean:G3} for x: ({x}) and y: ({y})");
    }

    private (double Mean, double StandardError) ProductOnFreshSamples()
    {
        int replicates = problem.IsSampled ? Replicates : 1;
        double mean = 0;
        double meanSquare = 0;
        for (int r = 0; r < replicates; r++)
        {
            double product = Product(Samples(r));
            mean += product / replicates;
            meanSquare += product * product / replicates;
        }

        return (mean, Math.Sqrt(Math.Max(0, meanSquare - mean * mean) / Math.Max(1, replicates - 1)));
    }

    /// <summary>The inner product, raised by what rounding could have taken from it.</summary>
    private double Product(SampleSet set)
    {
        Evaluate(set);
        double product = 0;
        for (int i = 0; i < n; i++)
        {
            double apart = from[i] - to[i];
            double rounding = Rounding * (Math.Abs(atFrom[i]) + Math.Abs(atTo[i])) * Math.Abs(apart);
            if (from[i] != to[i])
            {
                product += (atFrom[i] - atTo[i]) * apart + rounding;
            }
        }

        return double.IsFinite(product) ? product : double.NaN;
    }

    private void Evaluate(SampleSet set)
    {
        run.Counter.Spend(2 * run.Oracle.EvaluationsFor(set));
        run.Oracle.Mean(from, set, Smoothing.None, [], atFrom);
        run.Oracle.Mean(to, set, Smoothing.None, [], atTo);
    }
}
