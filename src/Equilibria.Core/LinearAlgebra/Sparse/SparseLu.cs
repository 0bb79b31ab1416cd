using System.Numerics;
using System.Runtime.CompilerServices;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// A left-looking supernodal LU factorization with diagonal pivots, in an order that is fixed by the pattern. Such
/// pivots exist whenever the matrix is monotone with a positive diagonal added. They can be small, so the caller scales
/// the matrix, and refines the solutions.
/// </summary>
internal sealed unsafe class SparseLu
{
    private const int None = -1;

    /// <summary>An update with fewer rows than this would leave most of a tile idle.</summary>
    private const int FewestTiledRows = 8;

    private readonly Supernodes shape;

    /// <summary>The tile kernel reads whole tiles, so there is room for one past the end.</summary>
    private readonly double[] panels;

    private readonly double[] work;

    /// <summary>Each row's place in the panel that is being computed.</summary>
    private readonly int[] depths;

    /// <summary>
    /// A finished supernode waits in the list of the next one that it updates. Its cursor is the first of its rows that
    /// it has not yet applied.
    /// </summary>
    private readonly int[] firstWaiting;

    private readonly int[] nextWaiting;
    private readonly int[] cursors;

    public SparseLu(SparsePattern pattern)
    {
        Pattern = pattern;
        shape = pattern.Elimination;
        panels = new double[shape.PanelStarts[^1] + Tile.Width];
        work = new double[pattern.Order];
        depths = new int[pattern.Order];
        firstWaiting = new int[shape.Count];
        nextWaiting = new int[shape.Count];
        cursors = new int[shape.Count];
    }

    public SparsePattern Pattern { get; }

    /// <summary>The least pivot of the last factorization, as it was found.</summary>
    public double LeastPivot { get; private set; }

    /// <summary>
    /// Factorizes the matrix with these entries. A pivot nearer to zero than <paramref name="smallest"/> is replaced by
    /// that.
    /// </summary>
    public void Factorize(ReadOnlySpan<double> entries, double smallest)
    {
        Array.Clear(panels);
        Array.Fill(firstWaiting, None);
        int[] places = shape.Places;
        for (int k = 0; k < places.Length; k++)
        {
            panels[places[k]] = entries[k];
        }

        LeastPivot = double.PositiveInfinity;
        fixed (double* values = panels)
        fixed (int* rows = shape.Rows)
        {
            for (int s = 0; s < shape.Count; s++)
            {
                var target = PanelOf(s, values, rows);
                ApplyWaiting(s, target, values, rows);
                Eliminate(target, smallest);
                Enqueue(s, target, target.Width);
            }
        }
    }

    /// <summary>Overwrites a right side with the solution.</summary>
    public void Solve(Span<double> x)
    {
        int[] vertices = shape.Vertices;
        for (int k = 0; k < vertices.Length; k++)
        {
            work[k] = x[vertices[k]];
        }

        fixed (
            double* values = panels,
                y = work
        )
        fixed (int* rows = shape.Rows)
        {
            for (int s = 0; s < shape.Count; s++)
            {
                Forward(PanelOf(s, values, rows), y);
            }

            for (int s = shape.Count - 1; s >= 0; s--)
            {
                Backward(PanelOf(s, values, rows), y);
            }
        }

        for (int k = 0; k < vertices.Length; k++)
        {
            x[vertices[k]] = work[k];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Forward(Panel panel, double* y)
    {
        double* column = panel.Lower;
        for (int k = 0; k < panel.Width; k++, column += panel.Height)
        {
            double known = y[panel.Rows[k]];
            for (int r = k + 1; r < panel.Height; r++)
            {
                y[panel.Rows[r]] -= column[r] * known;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Backward(Panel panel, double* y)
    {
        for (int k = panel.Width - 1; k >= 0; k--)
        {
            double* row = panel.Upper + k * panel.Height;
            double rest = y[panel.Rows[k]];
            for (int r = panel.Height - 1; r > k; r--)
            {
                rest -= row[r] * y[panel.Rows[r]];
            }

            y[panel.Rows[k]] = rest / row[k];
        }
    }

    /// <summary>target −= factor·source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SubtractScaled(double factor, double* source, double* target, int count)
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
    private Panel PanelOf(int s, double* values, int* rows) =>
        new(values + shape.PanelStarts[s], rows + shape.RowStarts[s], shape.Height(s), shape.Width(s));

    private void Enqueue(int s, Panel panel, int cursor)
    {
        if (cursor == panel.Height)
        {
            return;
        }

        int next = shape.Owners[panel.Rows[cursor]];
        cursors[s] = cursor;
        nextWaiting[s] = firstWaiting[next];
        firstWaiting[next] = s;
    }

    private void ApplyWaiting(int s, Panel target, double* values, int* rows)
    {
        if (firstWaiting[s] == None)
        {
            return;
        }

        Cancellation.Poll();
        for (int r = 0; r < target.Height; r++)
        {
            depths[target.Rows[r]] = r;
        }

        int lastColumn = target.Rows[target.Width - 1];
        int waiting = firstWaiting[s];
        while (waiting != None)
        {
            var source = PanelOf(waiting, values, rows);
            int from = cursors[waiting];
            int to = from + 1;
            while (to < source.Height && source.Rows[to] <= lastColumn)
            {
                to++;
            }

            if (source.Width == 1 || source.Height - from < FewestTiledRows)
            {
                UpdatePlainly(source, from, to, target);
            }
            else
            {
                UpdateByTiles(source, from, to, target);
                UpdateByTiles(source.Transposed, from, to, target.Transposed);
            }

            int following = nextWaiting[waiting];
            Enqueue(waiting, source, to);
            waiting = following;
        }
    }

    /// <summary>
    /// Subtracts the source's L·U from both of the target's panels, in the columns that the source's rows from..to
    /// name.
    /// </summary>
    private void UpdatePlainly(Panel source, int from, int to, Panel target)
    {
        fixed (int* depth = depths)
        {
            for (int c = from; c < to; c++)
            {
                int line = depth[source.Rows[c]] * target.Height;
                double* lowerTarget = target.Lower + line;
                double* upperTarget = target.Upper + line;
                for (int k = 0; k < source.Width; k++)
                {
                    double* lower = source.Lower + k * source.Height;
                    double* upper = source.Upper + k * source.Height;
                    double upperFactor = upper[c];
                    double lowerFactor = lower[c];
                    for (int r = c; r < source.Height; r++)
                    {
                        int place = depth[source.Rows[r]];
                        lowerTarget[place] -= lower[r] * upperFactor;
                        upperTarget[place] -= upper[r] * lowerFactor;
                    }
                }
            }
        }
    }

    /// <summary>
    /// The same for the target's lower panel alone. It also writes a little above the diagonal, which is never read.
    /// </summary>
    private void UpdateByTiles(Panel source, int from, int to, Panel target)
    {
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
                var factors = new Tile.Factors(
                    source.Upper + c,
                    Math.Min(Tile.Lines, to - c),
                    lineStride: 1,
                    depthStride: source.Height
                );
                Tile.Multiply(factors, source.Lower + r, source.Height, source.Width, sums);
                for (int line = 0; line < factors.Lines; line++)
                {
                    double* column = target.Lower + depths[source.Rows[c + line]] * target.Height;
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

    /// <summary>Factorizes a panel that has received all of its updates. The pivots stay on U's diagonal.</summary>
    private void Eliminate(Panel panel, double smallest)
    {
        int height = panel.Height;
        for (int k = 0; k < panel.Width; k++)
        {
            double* lower = panel.Lower + k * height;
            double* upper = panel.Upper + k * height;
            for (int earlier = 0; earlier < k; earlier++)
            {
                double* earlierLower = panel.Lower + earlier * height + k;
                double* earlierUpper = panel.Upper + earlier * height + k;
                SubtractScaled(*earlierUpper, earlierLower, lower + k, height - k);
                SubtractScaled(*earlierLower, earlierUpper, upper + k, height - k);
            }

            LeastPivot = Math.Min(LeastPivot, upper[k]);
            if (Math.Abs(upper[k]) < smallest)
            {
                upper[k] = smallest;
            }

            double inverse = 1 / upper[k];
            for (int r = k + 1; r < height; r++)
            {
                lower[r] *= inverse;
            }
        }
    }

    /// <summary>One supernode's columns of L and rows of U.</summary>
    private readonly struct Panel(double* lower, int* rows, int height, int width)
    {
        public double* Lower { get; private init; } = lower;

        public double* Upper { get; private init; } = lower + height * width;

        public int* Rows { get; } = rows;

        public int Height { get; } = height;

        public int Width { get; } = width;

        public Panel Transposed => this with { Lower = Upper, Upper = Lower };
    }
}
