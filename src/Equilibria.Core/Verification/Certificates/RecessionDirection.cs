using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Verification.Certificates;

/// <summary>
/// Finds a recession direction d of the box with ⟨F(z), d⟩ &lt; 0 for every z in the box, where F is affine. No
/// solution can exist then, since at a solution that product is never negative. By Farkas's lemma there is one whenever
/// a monotone affine problem has no solution. It is the multiplier of the problem to find the z that comes nearest to one.
/// </summary>
internal sealed class RecessionDirection
{
    private const double SearchTolerance = 1e-9;

    /// <summary>A proof must survive a change of this fraction in any of the system's numbers.</summary>
    private const double Margin = 1e-9;

    /// <summary>
    /// An unknown in which F is nonlinear may be part of the direction if it has grown this many times over.
    /// </summary>
    private const double DivergentGrowth = 10;

    private readonly Mcp system;
    private readonly Iterate at;
    private readonly Scaling scaling;
    private readonly SparseMatrix matrix;

    /// <summary>
    /// Where F is nonlinear, its value at a far point stands in for it, and the direction is only a candidate.
    /// </summary>
    private RecessionDirection(Mcp system, ReadOnlySpan<double> far, Jacobian jacobian)
    {
        this.system = system;
        at = new Iterate(system.Size);
        for (int i = 0; i < system.Size; i++)
        {
            at.Point[i] = system.Clamp(i, system.IsAffine ? 0 : far[i]);
        }

        system.Evaluate(at.Point, at.Value);
        scaling = new Scaling(system);
        scaling.Begin();
        scaling.Measure(jacobian, at);
        matrix = jacobian.Merged();
    }

    /// <summary>
    /// The direction, and whether it is a proof. The start and the far point are where a solve began and ended.
    /// </summary>
    public static (double[] Direction, bool IsProof)? Find(Mcp system, double[] start, double[] far)
    {
        var jacobian = system.Linearize(far);
        if (jacobian.Block?.Order > DenseBlock.LargestExplicit / 2)
        {
            return null;
        }

        var recession = new RecessionDirection(system, far, jacobian);
        if (!system.IsAffine)
        {
            return recession.Solve(start, usesSquares: true) is { } candidate ? (candidate, false) : null;
        }

        // Squares give the shortest direction. Absolute values make a linear program, which always has a strictly complementary solution (Goldman and Tucker 1956), and so one that the solver finds exactly.
        double[]? proof = recession.Proof(start, usesSquares: true) ?? recession.Proof(start, usesSquares: false);
        return proof is null ? null : (proof, true);
    }

    private double[]? Proof(double[] start, bool usesSquares)
    {
        if (Solve(start, usesSquares) is not { } direction)
        {
            return null;
        }
        foreach (double negligible in RoundingNoise.Levels)
        {
            Clean(direction, negligible);
            if (Proves(direction))
            {
                return direction;
            }
        }
        return null;
    }

    private bool IsNonlinear(int row, int column) =>
        !system.IsAffine && system.NonlinearRows![row] && system.NonlinearColumns![column];

    /// <summary>The unknowns are z and then d. The rows are −Jᵀd and F(z). To minimize the squares of the scaled violations, a multiple of d is added to F; to minimize their absolute values, d is bounded.</summary>
    private double[]? Solve(double[] start, bool usesSquares)
    {
        int n = system.Size;
        double[] lower = [.. system.Lower, .. new double[n]];
        double[] upper = [.. system.Upper, .. new double[n]];
        for (int i = 0; i < n; i++)
        {
            bool isNonlinear = !system.IsAffine && (system.NonlinearRows![i] || system.NonlinearColumns![i]);
            double travel = at.Point[i] - start[i];
            bool stays = isNonlinear && Math.Abs(travel) < DivergentGrowth * Math.Min(1, Math.Abs(start[i]));
            double longest = usesSquares ? double.PositiveInfinity : 1 / scaling.Row[i];
            lower[n + i] = double.IsFinite(system.Lower[i]) || stays ? 0 : -longest;
            upper[n + i] = double.IsFinite(system.Upper[i]) || stays ? 0 : longest;
        }

        var pair = new LinearMcp(lower, upper, system.Pool, new Jacobian(PairMatrix(usesSquares)));
        at.Point.CopyTo(pair.Origin.Point, 0);
        at.Value.CopyTo(pair.Origin.Value, n);
        var solver = new McpSolver(pair);
        if (!solver.Solve(pair.Origin.Point, StartStrategy.Cold, SearchTolerance))
        {
            return null;
        }

        double[] direction = solver.Current.Point[n..];
        return Kernels.MaxAbs(direction) > 0 ? direction : null;
    }

    /// <summary>An entry's weight in the proof is its product with its row.</summary>
    private void Clean(double[] direction, double negligible)
    {
        var weights = new double[direction.Length];
        Kernels.Multiply(direction, scaling.Row, weights);
        double least = negligible * Kernels.MaxAbs(weights);
        for (int i = 0; i < direction.Length; i++)
        {
            direction[i] = Math.Abs(weights[i]) > least ? direction[i] : 0;
        }
    }

    private SparseMatrix PairMatrix(bool usesSquares)
    {
        int n = system.Size;
        var pattern = matrix.Pattern;
        var byColumn = pattern.ByColumn;

        var pair = new SparseBuilder(2 * n);
        for (int j = 0; j < n; j++)
        {
            pair.BeginRow();
            for (int k = byColumn.Starts[j]; k < byColumn.Starts[j + 1]; k++)
            {
                if (!IsNonlinear(byColumn.Rows[k], j))
                {
                    pair.Add(n + byColumn.Rows[k], -matrix.Values[byColumn.Entries[k]]);
                }
            }
        }

        for (int i = 0; i < n; i++)
        {
            pair.BeginRow();
            pair.Add(n + i, usesSquares ? scaling.Row[i] * scaling.Row[i] : 0);
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                if (!IsNonlinear(i, pattern.Columns[k]))
                {
                    pair.Add(pattern.Columns[k], matrix.Values[k]);
                }
            }
        }

        return pair.Finish();
    }

    /// <summary>Whether the largest ⟨F(z), d⟩ over the box is negative.</summary>
    private bool Proves(double[] direction)
    {
        var byColumn = matrix.Pattern.ByColumn;
        double largest = 0;
        double errorBound = 0;
        for (int j = 0; j < direction.Length; j++)
        {
            double derivative = 0;
            double terms = 0;
            for (int k = byColumn.Starts[j]; k < byColumn.Starts[j + 1]; k++)
            {
                double term = matrix.Values[byColumn.Entries[k]] * direction[byColumn.Rows[k]];
                derivative += term;
                terms += Math.Abs(term);
            }

            double rise =
                Math.Abs(derivative) > Margin * terms
                    ? Math.Abs(derivative) * system.DistanceToBound(j, at.Point[j], -derivative)
                    : 0;
            largest += at.Value[j] * direction[j] + rise;
            errorBound += Margin * (Math.Abs(at.Value[j] * direction[j]) + rise + terms * Math.Abs(at.Point[j]));
        }

        return largest < -errorBound;
    }
}
