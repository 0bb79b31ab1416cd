using System.Runtime.CompilerServices;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Factorizes matrices of one pattern side by side, one in each SIMD lane, as far as their border. It keeps no numbers
/// itself, so any thread may call it.
/// </summary>
internal sealed unsafe class LaneLu(BorderedElimination shape)
{
    /// <summary>So many rows of a supernode are subtracted at once, which saves most of the loads and stores.</summary>
    private const int RowsAtOnce = 4;

    private readonly int leading = shape.Leading;
    private readonly int steps = shape.Pivots.Length;

    public BorderedElimination Shape => shape;

    /// <summary>Factorizes row by row, and adds the weighted Schur complements to a sum.</summary>
    ///
    /// <param name="entries">The matrices' entries.</param>
    ///
    /// <param name="leastPivots">For each leading unknown: a smaller pivot is taken to be this.</param>
    ///
    /// <param name="weight">Each matrix's weight.</param>
    ///
    /// <param name="work">A zero for each unknown, which is left so.</param>
    ///
    /// <param name="factors">Receives the factors.</param>
    ///
    /// <param name="complement">The sum.</param>
    public void Factorize(
        ReadOnlySpan<Lane> entries,
        ReadOnlySpan<Lane> leastPivots,
        in Lane weight,
        Span<Lane> work,
        Span<Lane> factors,
        Span<Lane> complement
    )
    {
        fixed (
            Lane* row = work[..shape.Pattern.Order],
                inverses = factors[..shape.Storage]
        )
        fixed (
            int* upperStarts = shape.UpperStarts,
                upperColumns = shape.UpperColumns
        )
        {
            Lane* upper = inverses + steps;
            for (int step = 0; step < steps; step++)
            {
                int pivot = shape.Pivots[step];
                Reduce(pivot, entries, row, inverses, upperStarts, upperColumns);
                var isSmall = Vector.LessThan(Vector.Abs(row[pivot]), leastPivots[pivot]);
                inverses[step] = Lane.One / Vector.ConditionalSelect(isSmall, leastPivots[pivot], row[pivot]);
                row[pivot] = Lane.Zero;
                for (int k = upperStarts[step]; k < upperStarts[step + 1]; k++)
                {
                    upper[k] = row[upperColumns[k]];
                    row[upperColumns[k]] = Lane.Zero;
                }
            }

            int[] starts = shape.Complement.Starts;
            int[] columns = shape.Complement.Columns;
            Lane* border = row + leading;
            foreach (int i in shape.BorderRows)
            {
                Reduce(leading + i, entries, row, inverses, upperStarts, upperColumns);
                for (int k = starts[i]; k < starts[i + 1]; k++)
                {
                    complement[k] = Kernels.MultiplyAdd(weight, border[columns[k]], complement[k]);
                    border[columns[k]] = Lane.Zero;
                }
            }
        }
    }

    /// <summary>
    /// Applies L⁻¹ to the leading right sides, and adds what that does to the border's, weighted, to a sum.
    /// </summary>
    public void Forward(ReadOnlySpan<Lane> factors, Span<Lane> right, in Lane weight, Span<Lane> border)
    {
        fixed (
            Lane* lower = factors[(steps + shape.UpperColumns.Length)..shape.Storage],
                x = right[..leading]
        )
        fixed (
            int* starts = shape.LowerStarts,
                columns = shape.LowerColumns
        )
        {
            foreach (int row in shape.Pivots)
            {
                x[row] -= Dot(lower, columns, starts[row], starts[row + 1], x);
            }

            foreach (int i in shape.BorderRows)
            {
                border[i] -= weight * Dot(lower, columns, starts[leading + i], starts[leading + i + 1], x);
            }
        }
    }

    /// <summary>Turns what <see cref="Forward"/> left into the leading solutions, given the border's.</summary>
    public void Backward(ReadOnlySpan<Lane> factors, Span<Lane> right, ReadOnlySpan<Lane> border)
    {
        fixed (
            Lane* inverses = factors[..shape.Storage],
                x = right[..leading],
                ofBorder = border[..shape.Complement.Order]
        )
        fixed (
            int* starts = shape.UpperStarts,
                borderStarts = shape.UpperBorderStarts,
                columns = shape.UpperColumns
        )
        {
            Lane* upper = inverses + steps;
            for (int step = steps - 1; step >= 0; step--)
            {
                int row = shape.Pivots[step];
                var known =
                    Dot(upper, columns, starts[step], borderStarts[step], x)
                    + Dot(upper, columns, borderStarts[step], starts[step + 1], ofBorder - leading);
                x[row] = (x[row] - known) * inverses[step];
            }

            foreach (int row in shape.Fixed)
            {
                x[row] = Lane.Zero;
            }
        }
    }

    /// <summary>In two sums, which do not wait for each other.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lane Dot(Lane* values, int* columns, int start, int end, Lane* x)
    {
        var even = Lane.Zero;
        var odd = Lane.Zero;
        int k = start;
        for (; k + 1 < end; k += 2)
        {
            even = Kernels.MultiplyAdd(values[k], x[columns[k]], even);
            odd = Kernels.MultiplyAdd(values[k + 1], x[columns[k + 1]], odd);
        }

        return k < end ? Kernels.MultiplyAdd(values[k], x[columns[k]], even) + odd : even + odd;
    }

    /// <summary>Spreads a row over the work vector, and subtracts the earlier rows from it.</summary>
    private void Reduce(int row, ReadOnlySpan<Lane> entries, Lane* work, Lane* inverses, int* starts, int* columns)
    {
        int[] kept = shape.Entries;
        int[] columnOfEntry = shape.Pattern.Columns;
        for (int k = shape.EntryStarts[row]; k < shape.EntryStarts[row + 1]; k++)
        {
            work[columnOfEntry[kept[k]]] = entries[kept[k]];
        }

        Lane* upper = inverses + steps;
        Lane* lower = upper + shape.UpperColumns.Length;
        int end = shape.LowerStarts[row + 1];
        for (int k = shape.LowerStarts[row]; k < end; )
        {
            int step = shape.LowerSteps[k];
            int count =
                k + RowsAtOnce <= end
                && shape.ChainLengths[step] >= RowsAtOnce
                && shape.LowerSteps[k + RowsAtOnce - 1] == step + RowsAtOnce - 1
                    ? RowsAtOnce
                    : 1;

            // Within the supernode, each row reaches the pivots of those after it.
            for (int j = 0; j < count; j++)
            {
                Lane* entry = work + shape.LowerColumns[k + j];
                var factor = *entry * inverses[step + j];
                *entry = Lane.Zero;
                lower[k + j] = factor;
                int last = count == 1 ? starts[step + 1] : starts[step + j] + count - 1 - j;
                for (int u = starts[step + j]; u < last; u++)
                {
                    work[columns[u]] = Kernels.MultiplyAdd(-factor, upper[u], work[columns[u]]);
                }
            }

            if (count > 1)
            {
                SubtractSharedColumns(lower + k, upper, starts + step, columns, work);
            }

            k += count;
        }
    }

    /// <summary>The columns that four rows of a supernode share are the last of each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SubtractSharedColumns(Lane* factors, Lane* upper, int* starts, int* columns, Lane* work)
    {
        int length = starts[4] - starts[3];
        int* shared = columns + starts[3];
        Lane* first = upper + starts[1] - length;
        Lane* second = upper + starts[2] - length;
        Lane* third = upper + starts[3] - length;
        Lane* fourth = upper + starts[3];
        Lane a = -factors[0],
            b = -factors[1],
            c = -factors[2],
            d = -factors[3];
        for (int u = 0; u < length; u++)
        {
            var sum = Kernels.MultiplyAdd(a, first[u], work[shared[u]]);
            sum = Kernels.MultiplyAdd(b, second[u], sum);
            sum = Kernels.MultiplyAdd(c, third[u], sum);
            work[shared[u]] = Kernels.MultiplyAdd(d, fourth[u], sum);
        }
    }
}
