using System.Numerics;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Numerics;

/// <summary>
/// LU factorization with partial pivoting, in place, of a row-major matrix. Newton's method factorizes at every step,
/// so this reuses its memory and updates the trailing block in register tiles; MathNet's managed LU does neither.
/// </summary>
internal sealed unsafe class DenseLu(Team team) : IParallelWork
{
    private const int Panel = 48,
        Strip = 8,
        TileRows = 4,
        RowsPerPart = 64;

    private double[] packed = [];
    private int[] pivots = [];
    private double[] matrix = [];
    private int size,
        panelStart,
        panelEnd;

    /// <summary>The storage for a new matrix of the given order, for the caller to fill.</summary>
    public Span<double> Reset(int order)
    {
        size = order;
        if (pivots.Length < order)
        {
            (matrix, pivots, packed) = (new double[order * order], new int[order], new double[Panel * (order + 32)]);
        }

        return matrix.AsSpan(0, order * order);
    }

    /// <summary>False if the matrix is singular or not finite.</summary>
    public bool Factorize()
    {
        for (int start = 0; start < size; start += Panel)
        {
            int end = Math.Min(size, start + Panel);
            for (int strip = start; strip < end; strip += Strip)
            {
                int stop = Math.Min(end, strip + Strip);
                if (!FactorizeStrip(strip, stop))
                {
                    return false;
                }

                SolveRows(strip, stop, end);
                Pack(strip, stop, end);
                Update(strip, stop, stop, size, end);
            }

            if (end == size)
            {
                break;
            }

            SolveRows(start, end, size);
            Pack(start, end, size);
            (panelStart, panelEnd) = (start, end);
            team.Run(this, (size - end + RowsPerPart - 1) / RowsPerPart);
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
            x[i] -= Dot(matrix.AsSpan(i * size, i), x);
        }

        for (int i = size - 1; i >= 0; i--)
        {
            x[i] = (x[i] - Dot(matrix.AsSpan(i * size + i + 1, size - i - 1), x[(i + 1)..])) / matrix[i * size + i];
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        int first = panelEnd + part * RowsPerPart;
        Update(panelStart, panelEnd, first, Math.Min(size, first + RowsPerPart), size);
    }

    private bool FactorizeStrip(int start, int end)
    {
        int n = size;
        fixed (double* a = matrix)
        {
            for (int k = start; k < end; k++)
            {
                int best = k;
                double largest = 0;
                for (int i = k; i < n; i++)
                {
                    if (Math.Abs(a[i * n + k]) > largest)
                    {
                        (best, largest) = (i, Math.Abs(a[i * n + k]));
                    }
                }

                if (largest == 0 || !double.IsFinite(largest))
                {
                    return false;
                }

                pivots[k] = best;
                double* pivot = a + k * n,
                    other = a + best * n;
                if (best != k)
                {
                    for (int j = 0; j < n; j++)
                    {
                        (pivot[j], other[j]) = (other[j], pivot[j]);
                    }
                }

                double inverse = 1 / pivot[k];
                for (double* row = pivot + n; row < a + n * n; row += n)
                {
                    double factor = row[k] *= inverse;
                    for (int j = k + 1; j < end; j++)
                    {
                        row[j] -= factor * pivot[j];
                    }
                }
            }
        }

        return true;
    }

    /// <summary>Finishes rows start..end of U, in the columns end..last.</summary>
    private void SolveRows(int start, int end, int last)
    {
        for (int i = start + 1; i < end; i++)
        {
            for (int k = start; k < i; k++)
            {
                AddScaled(
                    -matrix[i * size + k],
                    matrix.AsSpan(k * size + end, last - end),
                    matrix.AsSpan(i * size + end, last - end)
                );
            }
        }
    }

    /// <summary>Copies −U tile by tile, so that the update reads it in order.</summary>
    private void Pack(int start, int end, int last)
    {
        int tile = 3 * Vector<double>.Count,
            place = 0;
        for (int j = end; j < last; j += tile)
        {
            for (int k = start; k < end; k++)
            {
                for (int lane = 0; lane < tile; lane++)
                {
                    packed[place++] = j + lane < last ? -matrix[k * size + j + lane] : 0;
                }
            }
        }
    }

    /// <summary>Subtracts L·U over the pivots start..end from the given rows, in the columns end..last.</summary>
    private void Update(int start, int end, int firstRow, int lastRow, int last)
    {
        int n = size,
            w = Vector<double>.Count,
            tile = 3 * w,
            depth = end - start;
        double* sums = stackalloc double[TileRows * tile];
        fixed (
            double* a = matrix,
                panel = packed
        )
        {
            for (int j = end; j < last; j += tile)
            {
                int columns = Math.Min(tile, last - j);
                for (int i = firstRow; i < lastRow; i += TileRows)
                {
                    int rows = Math.Min(TileRows, lastRow - i);
                    double* left = a + i * n + start;
                    Tile(
                        left,
                        left + (rows > 1 ? n : 0),
                        left + (rows > 2 ? 2 * n : 0),
                        left + (rows > 3 ? 3 * n : 0),
                        panel + (j - end) * depth,
                        depth,
                        sums
                    );
                    for (int r = 0; r < rows; r++)
                    {
                        double* target = a + (i + r) * n + j,
                            source = sums + r * tile;
                        int c = 0;
                        for (; c + w <= columns; c += w)
                        {
                            Vector.Store(Vector.Load(target + c) + Vector.Load(source + c), target + c);
                        }

                        for (; c < columns; c++)
                        {
                            target[c] += source[c];
                        }
                    }
                }
            }
        }
    }

    private static void Tile(
        double* row0,
        double* row1,
        double* row2,
        double* row3,
        double* right,
        int depth,
        double* sums
    )
    {
        Vector<double> a0 = default,
            a1 = default,
            a2 = default,
            b0 = default,
            b1 = default,
            b2 = default;
        Vector<double> c0 = default,
            c1 = default,
            c2 = default,
            d0 = default,
            d1 = default,
            d2 = default;
        var u = (Vector<double>*)right;
        for (nint k = 0; k < depth; k++, u += 3)
        {
            var l = new Vector<double>(row0[k]);
            (a0, a1, a2) = (MultiplyAdd(l, u[0], a0), MultiplyAdd(l, u[1], a1), MultiplyAdd(l, u[2], a2));
            l = new Vector<double>(row1[k]);
            (b0, b1, b2) = (MultiplyAdd(l, u[0], b0), MultiplyAdd(l, u[1], b1), MultiplyAdd(l, u[2], b2));
            l = new Vector<double>(row2[k]);
            (c0, c1, c2) = (MultiplyAdd(l, u[0], c0), MultiplyAdd(l, u[1], c1), MultiplyAdd(l, u[2], c2));
            l = new Vector<double>(row3[k]);
            (d0, d1, d2) = (MultiplyAdd(l, u[0], d0), MultiplyAdd(l, u[1], d1), MultiplyAdd(l, u[2], d2));
        }

        var result = (Vector<double>*)sums;
        (result[0], result[1], result[2], result[3], result[4], result[5]) = (a0, a1, a2, b0, b1, b2);
        (result[6], result[7], result[8], result[9], result[10], result[11]) = (c0, c1, c2, d0, d1, d2);
    }
}
