using System.Numerics;
using System.Runtime.CompilerServices;
using Equilibria.Runtime;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.LinearAlgebra;

/// <summary>
/// LU factorization with partial pivoting, in place, of a row-major matrix. Newton's method factorizes at every step,
/// so this reuses its memory and updates the trailing block in register tiles; MathNet's managed LU does neither.
/// </summary>
internal sealed unsafe class DenseLu(ComputePool pool) : IParallelWork
{
    /// <summary>Pivots are applied to the trailing block a panel at a time, whose rows stay in cache.</summary>
    private const int Panel = 48;

    /// <summary>Within a panel, pivots are found a strip at a time, which is one cache line wide.</summary>
    private const int Strip = 8;

    private const int RowsPerPart = 64;

    private double[] matrix = [];
    private int[] pivots = [];

    /// <summary>−U for the pivots being applied, tile by tile, so that the update reads it in order.</summary>
    private double[] packed = [];

    private int size;
    private int panelStart;
    private int panelEnd;

    /// <summary>The storage for a new matrix of the given order, for the caller to fill.</summary>
    public Span<double> Reset(int order)
    {
        size = order;
        if (pivots.Length < order)
        {
            matrix = new double[order * order];
            pivots = new int[order];
            packed = new double[Panel * (order + Tile.Width)];
        }

        return matrix.AsSpan(0, order * order);
    }

    /// <summary>False if the matrix is singular or not finite.</summary>
    public bool Factorize()
    {
        for (int start = 0; start < size; start += Panel)
        {
            Cancellation.Poll();
            int end = Math.Min(size, start + Panel);
            if (!FactorizePanel(start, end))
            {
                return false;
            }

            if (end < size)
            {
                FinishUpperRows(start, end, size);
                Pack(start, end, size);
                panelStart = start;
                panelEnd = end;
                pool.Run(this, Sizes.Pieces(size - end, RowsPerPart));
            }
        }

        return true;
    }

    public void Solve(Span<double> x)
    {
        for (int i = 0; i < size; i++)
        {
            (x[i], x[pivots[i]]) = (x[pivots[i]], x[i]);
        }

        for (int i = 1; i < size; i++)
        {
            x[i] -= Dot(Row(i, 0, i), x);
        }

        for (int i = size - 1; i >= 0; i--)
        {
            x[i] = (x[i] - Dot(Row(i, i + 1, size), x[(i + 1)..])) / matrix[i * size + i];
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        int firstRow = panelEnd + part * RowsPerPart;
        Update(panelStart, panelEnd, firstRow, Math.Min(size, firstRow + RowsPerPart), size);
    }

    private Span<double> Row(int row, int from, int to) => matrix.AsSpan(row * size + from, to - from);

    private bool FactorizePanel(int start, int end)
    {
        for (int stripStart = start; stripStart < end; stripStart += Strip)
        {
            int stripEnd = Math.Min(end, stripStart + Strip);
            for (int k = stripStart; k < stripEnd; k++)
            {
                if (!BringUpPivot(k))
                {
                    return false;
                }

                Eliminate(k, stripEnd);
            }

            FinishUpperRows(stripStart, stripEnd, end);
            Pack(stripStart, stripEnd, end);
            Update(stripStart, stripEnd, stripEnd, size, end);
        }

        return true;
    }

    /// <summary>Swaps the row with column k's largest entry into row k. False if there is no usable pivot.</summary>
    private bool BringUpPivot(int k)
    {
        int n = size;
        int best = k;
        double largest = 0;
        fixed (double* entries = matrix)
        {
            for (int i = k; i < n; i++)
            {
                double candidate = Math.Abs(entries[i * n + k]);
                if (candidate > largest)
                {
                    best = i;
                    largest = candidate;
                }
            }

            pivots[k] = best;
            if (best != k)
            {
                double* pivotRow = entries + k * n;
                double* bestRow = entries + best * n;
                for (int j = 0; j < n; j++)
                {
                    (pivotRow[j], bestRow[j]) = (bestRow[j], pivotRow[j]);
                }
            }
        }

        return largest != 0 && double.IsFinite(largest);
    }

    /// <summary>Makes column k of L, and applies it to the columns up to <paramref name="endColumn"/>.</summary>
    private void Eliminate(int k, int endColumn)
    {
        int n = size;
        fixed (double* entries = matrix)
        {
            double* pivotRow = entries + k * n;
            double inverse = 1 / pivotRow[k];
            for (double* row = pivotRow + n; row < entries + n * n; row += n)
            {
                double factor = row[k] * inverse;
                row[k] = factor;
                for (int j = k + 1; j < endColumn; j++)
                {
                    row[j] -= factor * pivotRow[j];
                }
            }
        }
    }

    /// <summary>Finishes rows start..end of U, in the columns end..endColumn.</summary>
    private void FinishUpperRows(int start, int end, int endColumn)
    {
        for (int i = start + 1; i < end; i++)
        {
            for (int k = start; k < i; k++)
            {
                AddScaled(-matrix[i * size + k], Row(k, end, endColumn), Row(i, end, endColumn));
            }
        }
    }

    private void Pack(int start, int end, int endColumn)
    {
        int place = 0;
        for (int tile = end; tile < endColumn; tile += Tile.Width)
        {
            for (int k = start; k < end; k++)
            {
                for (int j = tile; j < tile + Tile.Width; j++)
                {
                    packed[place++] = j < endColumn ? -matrix[k * size + j] : 0;
                }
            }
        }
    }

    /// <summary>Subtracts L·U over the pivots start..end from some rows, in the columns end..endColumn.</summary>
    private void Update(int start, int end, int firstRow, int endRow, int endColumn)
    {
        int n = size;
        int depth = end - start;
        double* sums = stackalloc double[Tile.Lines * Tile.Width];
        fixed (
            double* entries = matrix,
                upper = packed
        )
        {
            for (int j = end; j < endColumn; j += Tile.Width)
            {
                int columns = Math.Min(Tile.Width, endColumn - j);
                for (int i = firstRow; i < endRow; i += Tile.Lines)
                {
                    int rows = Math.Min(Tile.Lines, endRow - i);
                    var lower = new Tile.Factors(entries + i * n + start, rows, lineStride: n, depthStride: 1);
                    Tile.Multiply(lower, upper + (j - end) * depth, Tile.Width, depth, sums);
                    for (int r = 0; r < rows; r++)
                    {
                        AddTo(entries + (i + r) * n + j, sums + r * Tile.Width, columns);
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTo(double* target, double* source, int count)
    {
        int c = 0;
        for (; c + Vector<double>.Count <= count; c += Vector<double>.Count)
        {
            Vector.Store(Vector.Load(target + c) + Vector.Load(source + c), target + c);
        }

        for (; c < count; c++)
        {
            target[c] += source[c];
        }
    }
}
