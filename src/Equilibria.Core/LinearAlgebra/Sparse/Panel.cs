using System.Numerics;
using System.Runtime.CompilerServices;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>One supernode's columns of L, or its rows of U, with the dense kernels that work on them.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly unsafe struct Panel(double* values, int* rows, int height, int width)
{
    /// <summary>An update with fewer rows or a narrower source than this would leave most of a tile idle.</summary>
    private const int FewestTiledRows = 6;
    private const int LeastTiledWidth = 3;

    /// <summary>From this width on, a solve gathers a panel's rows once, and works on them as dense vectors.</summary>
    private const int LeastGatheredWidth = 4;

    public readonly double* Values = values;
    public readonly int* Rows = rows;
    public readonly int Height = height;
    public readonly int Width = width;

    /// <summary>target −= factor·source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SubtractScaled(double factor, double* source, double* target, int count)
    {
        int r = 0;
        for (; r + Vector<double>.Count <= count; r += Vector<double>.Count)
        {
            Vector.Store(Vector.Load(target + r) - factor * Vector.Load(source + r), target + r);
        }

        for (; r < count; r++)
        {
            target[r] -= factor * source[r];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale(double factor, double* target, int count)
    {
        int r = 0;
        for (; r + Vector<double>.Count <= count; r += Vector<double>.Count)
        {
            Vector.Store(factor * Vector.Load(target + r), target + r);
        }

        for (; r < count; r++)
        {
            target[r] *= factor;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Column(int k) => Values + (nint)k * Height;

    /// <summary>
    /// Subtracts source·diag(pivots)·otherᵀ from the columns that the source's rows from..to name. It may also write a
    /// little above the diagonal, which is never read.
    /// </summary>
    /// <param name="source">An earlier panel of the same factor.</param>
    /// <param name="other">That supernode's panel of the other factor; the same one where the matrix is symmetric.</param>
    /// <param name="pivots">That supernode's pivots.</param>
    /// <param name="from">The first of the source's rows that this panel has.</param>
    /// <param name="to">The first that is not among this panel's columns.</param>
    /// <param name="depths">The place of each row in this panel.</param>
    /// <param name="scratch">Room for a square of the widest panel's width.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Update(in Panel source, double* other, double* pivots, int from, int to, int* depths, double* scratch)
    {
        int* rows = source.Rows;
        int height = source.Height;
        if (source.Width >= LeastTiledWidth && height - from >= FewestTiledRows)
        {
            UpdateByTiles(source, other, pivots, from, to, depths, scratch);
            return;
        }

        for (int c = from; c < to; c++)
        {
            double* target = Column(depths[rows[c]]);
            int k = 0;
            for (; k + 1 < source.Width; k += 2)
            {
                double* first = source.Column(k);
                double* second = first + height;
                double firstFactor = other[(nint)k * height + c] * pivots[k];
                double secondFactor = other[(nint)(k + 1) * height + c] * pivots[k + 1];
                for (nint r = c; r < height; r++)
                {
                    target[depths[rows[r]]] -= first[r] * firstFactor + second[r] * secondFactor;
                }
            }

            if (k < source.Width)
            {
                double* last = source.Column(k);
                double factor = other[(nint)k * height + c] * pivots[k];
                for (nint r = c; r < height; r++)
                {
                    target[depths[rows[r]]] -= last[r] * factor;
                }
            }
        }
    }

    /// <summary>One supernode's part of y ← L⁻¹y, for a unit diagonal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Forward(double* y, double* scratch)
    {
        if (Width >= LeastGatheredWidth)
        {
            ForwardGathered(y, scratch);
            return;
        }

        double* column = Values;
        for (int k = 0; k < Width; k++, column += Height)
        {
            double known = y[Rows[k]];
            for (nint r = k + 1; r < Height; r++)
            {
                y[Rows[r]] -= column[r] * known;
            }
        }
    }

    /// <summary>One supernode's part of y ← U⁻¹y, for a unit diagonal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Backward(double* y, double* scratch)
    {
        if (Width >= LeastGatheredWidth)
        {
            BackwardGathered(y, scratch);
            return;
        }

        for (int k = Width - 1; k >= 0; k--)
        {
            double* row = Column(k);
            double rest = y[Rows[k]];
            for (nint r = Height - 1; r > k; r--)
            {
                rest -= row[r] * y[Rows[r]];
            }

            y[Rows[k]] = rest;
        }
    }

    private void ForwardGathered(double* y, double* dense)
    {
        Gather(y, dense);
        int k = 0;
        for (; k + 1 < Width; k += 2)
        {
            double* first = Column(k);
            double* second = first + Height;
            double a = dense[k];
            double b = dense[k + 1] -= a * first[k + 1];
            int r = k + 2;
            for (; r + Vector<double>.Count <= Height; r += Vector<double>.Count)
            {
                Vector.Store(
                    Vector.Load(dense + r) - (a * Vector.Load(first + r) + b * Vector.Load(second + r)),
                    dense + r
                );
            }

            for (; r < Height; r++)
            {
                dense[r] -= a * first[r] + b * second[r];
            }
        }

        if (k < Width)
        {
            SubtractScaled(dense[k], Column(k) + k + 1, dense + k + 1, Height - k - 1);
        }

        for (int r = 0; r < Height; r++)
        {
            y[Rows[r]] = dense[r];
        }
    }

    private void BackwardGathered(double* y, double* dense)
    {
        Gather(y, dense);
        for (int k = Width - 1; k >= 0; k--)
        {
            double* row = Column(k);
            Vector<double> even = default;
            Vector<double> odd = default;
            int r = Height;

            // From the far end, so that the entry which was found last is needed last.
            for (; r - 2 * Vector<double>.Count > k + 1; r -= 2 * Vector<double>.Count)
            {
                int middle = r - Vector<double>.Count;
                int start = middle - Vector<double>.Count;
                even = Kernels.MultiplyAdd(Vector.Load(row + middle), Vector.Load(dense + middle), even);
                odd = Kernels.MultiplyAdd(Vector.Load(row + start), Vector.Load(dense + start), odd);
            }

            double rest = dense[k] - Vector.Sum(even + odd);
            for (r--; r > k; r--)
            {
                rest -= row[r] * dense[r];
            }

            dense[k] = rest;
            y[Rows[k]] = rest;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Gather(double* y, double* dense)
    {
        for (int r = 0; r < Height; r++)
        {
            dense[r] = y[Rows[r]];
        }
    }

    private void UpdateByTiles(
        in Panel source,
        double* other,
        double* pivots,
        int from,
        int to,
        int* depths,
        double* factors
    )
    {
        int lines = to - from;
        for (int k = 0; k < source.Width; k++)
        {
            double* column = other + (nint)k * source.Height + from;
            for (int c = 0; c < lines; c++)
            {
                factors[k * lines + c] = column[c] * pivots[k];
            }
        }

        double* sums = stackalloc double[Tile.Lines * Tile.Width];
        int* places = stackalloc int[Tile.Width];
        for (int r = from; r < source.Height; r += Tile.Width)
        {
            int count = Math.Min(Tile.Width, source.Height - r);
            for (int k = 0; k < count; k++)
            {
                places[k] = depths[source.Rows[r + k]];
            }

            bool isRun = places[count - 1] - places[0] == count - 1;
            for (int c = from; c < Math.Min(to, r + count); c += Tile.Lines)
            {
                var some = new Tile.Factors(
                    factors + c - from,
                    Math.Min(Tile.Lines, to - c),
                    lineStride: 1,
                    depthStride: lines
                );
                Tile.Multiply(some, source.Values + r, source.Height, source.Width, sums);
                for (int line = 0; line < some.Lines; line++)
                {
                    double* column = Column(depths[source.Rows[c + line]]);
                    double* update = sums + line * Tile.Width;
                    if (isRun)
                    {
                        SubtractScaled(1, update, column + places[0], count);
                        continue;
                    }

                    for (int k = 0; k < count; k++)
                    {
                        column[places[k]] -= update[k];
                    }
                }
            }
        }
    }
}
