using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Tests.Core.Complementarity;

/// <summary>
/// A strongly monotone linear complementarity problem over a box, made around a solution that is chosen first.
/// </summary>
internal sealed class LinearProblem
{
    public LinearProblem(int size, int seed)
    {
        var random = new Random(seed);
        double[] lower = new double[size];
        double[] upper = new double[size];
        double[] values = new double[size];
        Solution = new double[size];
        for (int i = 0; i < size; i++)
        {
            double z = Solution[i] = 4 * random.NextDouble() - 2;
            (lower[i], upper[i], values[i]) = random.Next(6) switch
            {
                0 => (z, double.PositiveInfinity, 1.0),
                1 => (z - 3, z, -2.0),
                2 => (z - 1, z + 1, 0.0),
                3 => (double.NegativeInfinity, z + 1, 0.0),
                4 => (z, z, 5.0),
                _ => (double.NegativeInfinity, double.PositiveInfinity, 0.0),
            };
        }

        // A positive diagonal, and skew-symmetric neighbours.
        var matrix = new SparseBuilder(size);
        for (int i = 0; i < size; i++)
        {
            matrix.BeginRow();
            matrix.Add(i, 0.5 + random.NextDouble());
            matrix.Add(Math.Max(0, i - 1), i > 0 ? -2 : 0);
            matrix.Add(Math.Min(size - 1, i + 1), i < size - 1 ? 2 : 0);
        }

        Mcp = new LinearMcp(lower, upper, new ComputePool(1), new Jacobian(matrix.Finish()));
        Solution.CopyTo(Mcp.Origin.Point, 0);
        values.CopyTo(Mcp.Origin.Value, 0);
    }

    public LinearMcp Mcp { get; }

    public double[] Solution { get; }

    /// <summary>A back end at the solution moved by some distance, and evaluated.</summary>
    public GeneralBackEnd BackEndAt(double distance)
    {
        var backEnd = new GeneralBackEnd(Mcp);
        backEnd.Begin([.. Solution.Select((z, i) => Mcp.Clamp(i, z + distance * Math.Sin(i + 1)))]);
        backEnd.TryEvaluate();
        return backEnd;
    }

    public static double[] PointOf(GeneralBackEnd backEnd) =>
        [.. backEnd.Blocks[0].Entries(backEnd.Blocks[0].Point[0])];
}
