using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;

namespace Equilibria.Verification.Certificates;

/// <summary>Tells numbers from the noise in them.</summary>
internal static class RoundingNoise
{
    private const int Probes = 3;

    /// <summary>
    /// A variable's error does not vanish with the variable: it is at least this fraction of the error of one of size
    /// 1.
    /// </summary>
    private const double LeastSize = 1e-7;

    /// <summary>
    /// A proof's weights come from a solver, with noise where they should be zero. It is tried with those below each of
    /// these fractions of the largest dropped.
    /// </summary>
    public static double[] Levels => [1e-14, 1e-11, 1e-8, 1e-5];

    /// <summary>
    /// By how many times some unknown exceeds the size at which it would balance the constant terms. Where F is
    /// nonlinear there are no constants, and the variables are set against 1.
    /// </summary>
    public static double Growth(Mcp system, McpSolver solver)
    {
        double[] z = solver.Current.Point;
        if (!system.IsAffine)
        {
            return Kernels.MaxAbs(z.AsSpan(0, system.Variables));
        }

        return solver.Scaling.Estimate!.Growth(z);
    }

    /// <summary>
    /// The most by which a row's terms at the solution exceed its value at zero. Infinite if no row has such a value.
    /// </summary>
    public static double TermsOverConstants(Mcp system, McpSolver solver)
    {
        var origin = new Iterate(system.Size);
        Kernels.Clamp(origin.Point, system.Lower, system.Upper);
        system.Evaluate(origin.Point, origin.Value);
        double[] z = solver.Current.Point;
        double[] terms = new double[z.Length];
        system.Linearize(z).MultiplyAbsolute(Array.ConvertAll(z, Math.Abs), terms);
        int[] rows = Indices.Where(z.Length, i => origin.Value[i] != 0 && double.IsFinite(origin.Value[i]));
        return rows.Length == 0
            ? double.PositiveInfinity
            : Kernels.MaxAbs(Array.ConvertAll(rows, i => terms[i] / origin.Value[i]));
    }

    /// <summary>The largest change in each value when each variable moves by about this fraction of itself.</summary>
    public static double[] Variation(
        Func<double[], double[]> function,
        double[] x,
        double[] values,
        double fraction,
        double leastSize = LeastSize
    )
    {
        var random = new RandomSequence(0);
        double[] largest = new double[values.Length];
        double[] moved = new double[x.Length];
        for (int probe = 0; probe < Probes; probe++)
        {
            for (int i = 0; i < x.Length; i++)
            {
                moved[i] = x[i] + fraction * random.NextProbe() * (Math.Abs(x[i]) + leastSize);
            }

            double[] there = function(moved);
            for (int k = 0; k < values.Length; k++)
            {
                double change = Math.Abs(there[k] - values[k]);
                largest[k] = change > largest[k] ? change : largest[k];
            }
        }

        return largest;
    }
}
