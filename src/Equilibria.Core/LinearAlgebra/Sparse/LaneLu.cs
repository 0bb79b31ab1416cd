using System.Runtime.CompilerServices;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Factorizes matrices of one pattern side by side, one in each SIMD lane, as far as their border. It keeps no numbers
/// itself, so any thread may call it.
/// </summary>
internal sealed class LaneLu(BorderedElimination shape)
{
    private readonly int leading = shape.Pivots.Length;

    /// <summary>Factorizes row by row, and adds the weighted Schur complements to a sum.</summary>
    /// <param name="entries">The matrices' entries.</param>
    /// <param name="leastPivots">For each leading unknown: a smaller pivot is taken to be this.</param>
    /// <param name="weight">Each matrix's weight.</param>
    /// <param name="work">A zero for each unknown, which is left so.</param>
    /// <param name="factors">Receives the factors.</param>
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
        int[] upperStarts = shape.UpperStarts;
        int[] upperColumns = shape.UpperColumns;
        var upper = factors[leading..];
        for (int step = 0; step < leading; step++)
        {
            int row = shape.Pivots[step];
            Reduce(row, entries, work, factors);
            var isSmall = Vector.LessThan(Vector.Abs(work[row]), leastPivots[row]);
            factors[step] = Lane.One / Vector.ConditionalSelect(isSmall, leastPivots[row], work[row]);
            work[row] = Lane.Zero;
            for (int k = upperStarts[step]; k < upperStarts[step + 1]; k++)
            {
                upper[k] = work[upperColumns[k]];
                work[upperColumns[k]] = Lane.Zero;
            }
        }

        int[] starts = shape.Complement.Starts;
        int[] columns = shape.Complement.Columns;
        var border = work[leading..];
        for (int row = 0; row < starts.Length - 1; row++)
        {
            Reduce(leading + row, entries, work, factors);
            for (int k = starts[row]; k < starts[row + 1]; k++)
            {
                complement[k] = Kernels.MultiplyAdd(weight, border[columns[k]], complement[k]);
                border[columns[k]] = Lane.Zero;
            }
        }
    }

    /// <summary>
    /// Applies L⁻¹ to the leading right sides, and adds what that does to the border's, weighted, to a sum.
    /// </summary>
    public void Forward(ReadOnlySpan<Lane> factors, Span<Lane> right, in Lane weight, Span<Lane> border)
    {
        var lower = factors[(leading + shape.UpperColumns.Length)..];
        foreach (int row in shape.Pivots)
        {
            right[row] -= RowOfLower(row, lower, right);
        }

        for (int row = leading; row < shape.Pattern.Order; row++)
        {
            border[row - leading] -= weight * RowOfLower(row, lower, right);
        }
    }

    /// <summary>Turns what <see cref="Forward"/> left into the leading solutions, given the border's.</summary>
    public void Backward(ReadOnlySpan<Lane> factors, Span<Lane> right, ReadOnlySpan<Lane> border)
    {
        int[] starts = shape.UpperStarts;
        int[] columns = shape.UpperColumns;
        var upper = factors[leading..];
        for (int step = leading - 1; step >= 0; step--)
        {
            int row = shape.Pivots[step];
            var sum = right[row];
            for (int k = starts[step]; k < starts[step + 1]; k++)
            {
                int column = columns[k];
                sum -= upper[k] * (column < leading ? right[column] : border[column - leading]);
            }

            right[row] = sum * factors[step];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lane RowOfLower(int row, ReadOnlySpan<Lane> lower, ReadOnlySpan<Lane> x)
    {
        var sum = Lane.Zero;
        for (int k = shape.LowerStarts[row]; k < shape.LowerStarts[row + 1]; k++)
        {
            sum = Kernels.MultiplyAdd(lower[k], x[shape.Pivots[shape.LowerSteps[k]]], sum);
        }

        return sum;
    }

    /// <summary>Spreads a row over the work vector, and subtracts the earlier rows from it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Reduce(int row, ReadOnlySpan<Lane> entries, Span<Lane> work, Span<Lane> factors)
    {
        var pattern = shape.Pattern;
        for (int k = pattern.Starts[row]; k < pattern.Starts[row + 1]; k++)
        {
            work[pattern.Columns[k]] = entries[k];
        }

        int[] starts = shape.UpperStarts;
        int[] columns = shape.UpperColumns;
        var upper = factors[leading..];
        var lower = upper[columns.Length..];
        for (int k = shape.LowerStarts[row]; k < shape.LowerStarts[row + 1]; k++)
        {
            int step = shape.LowerSteps[k];
            ref var entry = ref work[shape.Pivots[step]];
            var factor = entry * factors[step];
            entry = Lane.Zero;
            lower[k] = factor;
            for (int u = starts[step]; u < starts[step + 1]; u++)
            {
                work[columns[u]] -= factor * upper[u];
            }
        }
    }
}
