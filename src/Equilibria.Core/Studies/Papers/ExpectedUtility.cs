using Equilibria.Algorithms.FirstOrder;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using MathNet.Numerics.Distributions;

namespace Equilibria.Studies.Papers;

/// <summary>
/// The utility problem in closed form. The utility's argument is normal, and each of its breakpoints adds a call option
/// on it.
/// </summary>
/// <param name="n">The dimension.</param>
/// <param name="mu">The weight of the quadratic term.</param>
/// <param name="sd">Each return's standard deviation.</param>
/// <param name="pieces">The utility's linear pieces.</param>
/// <param name="pull">The first coordinate of the quadratic term's centre.</param>
internal sealed class ExpectedUtility(int n, double mu, double sd = 1, int pieces = 10, double pull = 0)
{
    private const double FirstIntercept = 0.9;
    private const double LeastSpread = 1e-100;
    private const double ShortestStep = 1e-6;

    /// <summary>The locally smoothed objective is averaged over this many pairs of opposite shifts.</summary>
    private const int ShiftPairs = 1000;

    private readonly double[] means = [.. Enumerable.Range(1, n).Select(i => (double)i / n)];

    /// <summary>
    /// Finds the solution by projected gradient descent; with a radius, that of the locally smoothed problem.
    /// </summary>
    public Subject SubjectOf(Problem problem, double radius = 0)
    {
        double[][] shifts = radius == 0 ? [new double[n]] : [.. Shifts(radius)];
        double[] x = Kernels.Filled(n, 1.0 / n);
        double[] gradient = new double[n];
        double step = 1;
        double value = double.PositiveInfinity;
        while (step > ShortestStep)
        {
            double[] trial = new double[n];
            double[] trialGradient = new double[n];
            Kernels.Combine(1, x, -step, gradient, trial);
            ConvexRegion.Of(problem).Project(trial);
            double reached = Averaged(trial, shifts, trialGradient);
            if (reached < value)
            {
                x = trial;
                gradient = trialGradient;
                value = reached;
            }
            else
            {
                step /= 4;
            }
        }

        return new Subject(problem, x, point => Objective(point, gradient: []));
    }

    private IEnumerable<double[]> Shifts(double radius)
    {
        var smoothing = new LocalSmoothing(n, radius, decay: 0, bound: 1, key: 0);
        for (int pair = 0; pair < ShiftPairs; pair++)
        {
            double[] shift = [.. smoothing.Perturb(new double[n], pair)];
            yield return shift;
            yield return Array.ConvertAll(shift, entry => -entry);
        }
    }

    private double Averaged(double[] point, double[][] shifts, double[] gradient)
    {
        double[] shifted = new double[n];
        double[] part = new double[n];
        double total = 0;
        foreach (double[] shift in shifts)
        {
            Kernels.Combine(1, point, 1, shift, shifted);
            total += Objective(shifted, part);
            Kernels.AddScaled(1.0 / shifts.Length, part, gradient);
        }

        return total / shifts.Length;
    }

    /// <summary>Also writes the gradient, unless that is empty.</summary>
    private double Objective(double[] point, Span<double> gradient)
    {
        double mean = Kernels.Dot(means, point);
        double spread = Math.Max(sd * Kernels.Norm(point), LeastSpread);
        double byMean = 0.5 / pieces;
        double bySpread = 0;
        double value = FirstIntercept + byMean * mean;
        for (int j = 1; j < pieces; j++)
        {
            double score = (mean - (double)j / pieces) / spread;
            double above = Normal.CDF(0, 1, score) / pieces;
            double density = Normal.PDF(0, 1, score) / pieces;
            value += spread * (density + score * above);
            byMean += above;
            bySpread += density;
        }

        for (int i = 0; i < gradient.Length; i++)
        {
            double centre = i == 0 ? pull : 0;
            gradient[i] = byMean * means[i] + bySpread * sd * sd * point[i] / spread + mu * (point[i] - centre);
        }

        return value + mu / 2 * (Kernels.Dot(point, point) - 2 * pull * point[0] + pull * pull);
    }
}
