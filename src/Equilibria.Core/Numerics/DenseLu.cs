using System.Numerics;
using System.Runtime.CompilerServices;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Numerics;

/// <summary>
/// LU factorization with partial pivoting, in place, of a row-major matrix. Newton's method factorizes at every step,
/// so this reuses its memory and updates the trailing block in register tiles; MathNet's managed LU does neither.
/// </summary>
internal sealed unsafe class DenseLu(Team team) : IParallelWork
{
    /// <summary>Pivots are applied to the trailing block a panel at a time, whose rows stay in cache.</summary>
    private const int Panel = 48;

    /// <summary>Within a panel, pivots are found a strip at a time, which is one cache line wide.</summary>
    private const int Strip = 8;

    /// <summary>
    /// Four rows of three vectors are twelve sums, which leaves four of sixteen registers for operands.
    /// </summary>
    private const int TileRows = 4;

    private const int TileVectors = 3;

    private const int RowsPerPart = 64;

    private double[] matrix = [];
    private int[] pivots = [];

    /// <summary>−U for the pivots being applied, tile by tile, so that the update reads it in order.</summary>
    private double[] packed = [];

    private int size;
    private int panelStart;
    private int panelEnd;

    private static int TileColumns => TileVectors * Vector<double>.Count;

    /// <summary>The storage for a new matrix of the given order, for the caller to fill.</summary>
    public Span<double> Reset(int order)
    {
        size = order;
        if (pivots.Length < order)
        {
            matrix = new double[order * order];
            pivots = new int[order];
            packed = new double[Panel * (order + TileColumns)];
        }

        return matrix.AsSpan(0, order * order);
    }

    /// <summary>False if the matrix is singular or not finite.</summary>
    public bool Factorize()
    {
        for (int start = 0; start < size; start += Panel)
        {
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
                team.Run(this, Sizes.Pieces(size - end, RowsPerPart));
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
        for (int tile = end; tile < endColumn; tile += TileColumns)
        {
            for (int k = start; k < end; k++)
            {
                for (int j = tile; j < tile + TileColumns; j++)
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
        double* sums = stackalloc double[TileRows * TileColumns];
        fixed (
            double* entries = matrix,
                upper = packed
        )
        {
            for (int j = end; j < endColumn; j += TileColumns)
            {
                int columns = Math.Min(TileColumns, endColumn - j);
                for (int i = firstRow; i < endRow; i += TileRows)
                {
                    int rows = Math.Min(TileRows, endRow - i);
                    MultiplyTile(entries + i * n + start, n, rows, upper + (j - end) * depth, depth, sums);
                    for (int r = 0; r < rows; r++)
                    {
                        AddTo(entries + (i + r) * n + j, sums + r * TileColumns, columns);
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

    /// <summary>
    /// Up to four rows of L times one packed tile of U. The first row stands in for any that are missing.
    /// </summary>
    private static void MultiplyTile(double* lower, int stride, int rows, double* upper, int depth, double* sums)
    {
        double* rowA = lower;
        double* rowB = lower + (rows > 1 ? stride : 0);
        double* rowC = lower + (rows > 2 ? 2 * stride : 0);
        double* rowD = lower + (rows > 3 ? 3 * stride : 0);
        TileRow a = default;
        TileRow b = default;
        TileRow c = default;
        TileRow d = default;
        var tile = (Vector<double>*)upper;
        for (nint k = 0; k < depth; k++, tile += TileVectors)
        {
            a.Add(rowA[k], tile);
            b.Add(rowB[k], tile);
            c.Add(rowC[k], tile);
            d.Add(rowD[k], tile);
        }

        a.Store(sums);
        b.Store(sums + TileColumns);
        c.Store(sums + 2 * TileColumns);
        d.Store(sums + 3 * TileColumns);
    }

    /// <summary>One row's running sums, which the compiler keeps in registers.</summary>
    private struct TileRow
    {
        private Vector<double> first;
        private Vector<double> second;
        private Vector<double> third;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(double factor, Vector<double>* tile)
        {
            var factors = new Vector<double>(factor);
            first = MultiplyAdd(factors, tile[0], first);
            second = MultiplyAdd(factors, tile[1], second);
            third = MultiplyAdd(factors, tile[2], third);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(double* target)
        {
            Vector.Store(first, target);
            Vector.Store(second, target + Vector<double>.Count);
            Vector.Store(third, target + 2 * Vector<double>.Count);
        }
    }
}
