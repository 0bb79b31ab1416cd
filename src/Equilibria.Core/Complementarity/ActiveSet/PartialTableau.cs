using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.ActiveSet;

/// <summary>
/// The tableau of w = M·z + q, for a basis that is a few pivots away from a factorized one. It holds only the columns
/// that pivoting has touched, and any other costs one solve with those factors. Variable i is zᵢ, variable n + i is wᵢ,
/// and variable 2n is a driving one.
/// </summary>
internal sealed class PartialTableau
{
    public const int NonBasic = -1;

    /// <summary>
    /// The residual that a solve with the factors aims at. Pivots magnify it, and a tolerance of 1e-8 must remain.
    /// </summary>
    private const double Accuracy = 1e-13;

    private readonly int n;
    private readonly KktSolver factors;

    /// <summary>Zero where zᵢ is in the factorized basis, and infinite where wᵢ is.</summary>
    private readonly double[] diagonal;

    /// <summary>
    /// For a nonbasic variable, how each row's basic one changes as it rises by 1; null if that is not held.
    /// </summary>
    private readonly double[]?[] columns;
    private readonly List<int> held = [];
    private readonly Stack<double[]> spare = [];
    private readonly double[] change;
    private readonly double[] step;
    private readonly double[] product;
    private Jacobian? jacobian;

    public PartialTableau(int order, ComputePool pool)
    {
        n = order;
        factors = new KktSolver(n, pool);
        diagonal = new double[n];
        columns = new double[2 * n + 1][];
        change = new double[n];
        step = new double[n];
        product = new double[n];
        Basic = new int[n];
        RowOf = new int[2 * n + 1];
    }

    public int Driving => 2 * n;

    /// <summary>The basic variable of each row.</summary>
    public int[] Basic { get; }

    /// <summary>The row of each variable, or <see cref="NonBasic"/>.</summary>
    public int[] RowOf { get; }

    public int HeldColumns => held.Count;

    /// <summary>Factorizes the basis that has wᵢ where a side is not zero, and else zᵢ.</summary>
    public void Factorize(Jacobian matrix, ReadOnlySpan<sbyte> sides, Scaling scaling)
    {
        while (held.Count > 0)
        {
            spare.Push(Release(held[^1]));
        }

        Array.Fill(RowOf, NonBasic);
        for (int i = 0; i < n; i++)
        {
            diagonal[i] = sides[i] == 0 ? 0 : double.PositiveInfinity;
            Basic[i] = Factorized(i);
            RowOf[Basic[i]] = i;
        }

        jacobian = matrix;
        factors.Reset();
        factors.Factorize(matrix, diagonal, scaling);
    }

    /// <summary>
    /// Makes the driving variable, which must be nonbasic, add this to q. False if its column is not finite.
    /// </summary>
    public bool TryDrive(ReadOnlySpan<double> direction)
    {
        if (columns[Driving] is not null)
        {
            spare.Push(Release(Driving));
        }

        direction.CopyTo(change);
        return TryHold(Driving);
    }

    /// <summary>Of a nonbasic variable; null if it is not finite.</summary>
    public double[]? Column(int variable)
    {
        if (columns[variable] is not null)
        {
            return columns[variable];
        }

        Array.Clear(change);
        if (variable >= n)
        {
            change[variable - n] = -1;
        }
        else
        {
            var byColumn = jacobian!.Sparse.Pattern.ByColumn;
            for (int k = byColumn.Starts[variable]; k < byColumn.Starts[variable + 1]; k++)
            {
                change[byColumn.Rows[k]] = jacobian.Sparse.Values[byColumn.Entries[k]];
            }
        }

        return TryHold(variable) ? columns[variable] : null;
    }

    /// <summary>A Gauss-Jordan step, in which a variable whose column is held becomes a row's basic one.</summary>
    public void Pivot(int row, int entering)
    {
        double[] pivots = Release(entering);
        double inverse = 1 / pivots[row];
        foreach (int variable in CollectionsMarshal.AsSpan(held))
        {
            double[] column = columns[variable]!;
            double factor = -column[row] * inverse;
            if (factor != 0)
            {
                Kernels.AddScaled(factor, pivots, column);
                column[row] = factor;
            }
        }

        Kernels.Scale(inverse, pivots);
        pivots[row] = inverse;
        int leaving = Basic[row];
        columns[leaving] = pivots;
        held.Add(leaving);
        RowOf[leaving] = NonBasic;
        RowOf[entering] = row;
        Basic[row] = entering;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Factorized(int i) => diagonal[i] == 0 ? i : n + i;

    private double[] Release(int variable)
    {
        double[] column = columns[variable]!;
        columns[variable] = null;
        held.Remove(variable);
        return column;
    }

    /// <summary>
    /// The factorized basis answers a change of q with its own variables. Those that have left the basis since may not
    /// move, so their columns undo it.
    /// </summary>
    private bool TryHold(int variable)
    {
        if (!factors.Solve(change, step, Accuracy))
        {
            return false;
        }

        jacobian!.Multiply(step, product);
        double[] column = spare.TryPop(out double[]? free) ? free : new double[n];
        Array.Clear(column);
        for (int i = 0; i < n; i++)
        {
            int basic = Factorized(i);
            double move = basic == i ? -step[i] : change[i] - product[i];
            if (RowOf[basic] != NonBasic)
            {
                column[RowOf[basic]] += move;
            }
            else if (move != 0)
            {
                Kernels.AddScaled(-move, columns[basic], column);
            }
        }

        columns[variable] = column;
        held.Add(variable);
        return true;
    }
}
