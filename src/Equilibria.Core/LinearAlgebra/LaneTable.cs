using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.LinearAlgebra;

/// <summary>
/// A table whose rows lie side by side in SIMD lanes. A group is as many rows as one vector holds, and has a vector for
/// each column. Rows past the last fill up an even number of groups.
/// </summary>
internal sealed class LaneTable(int rows, int columns, int groups)
{
    private readonly Lane[] lanes = new Lane[checked(groups * columns)];

    public LaneTable(int rows, int columns)
        : this(rows, columns, GroupsFor(rows)) { }

    public int Rows => rows;
    public int Columns => columns;
    public int Groups => groups;

    /// <summary>With the rows that only fill up.</summary>
    public int PaddedRows => Groups * Lane.Count;

    public Span<Lane> this[int group]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => lanes.AsSpan(group * columns, columns);
    }

    public ref double this[int row, int column] =>
        ref MemoryMarshal.Cast<Lane, double>(this[row / Lane.Count].Slice(column, 1))[row % Lane.Count];

    /// <summary>With as many rows as a vector has lanes.</summary>
    public static LaneTable OfOneGroup(int columns) => new(Lane.Count, columns, groups: 1);

    /// <summary>Asks the processor to fetch a group that will be read out of order, where it can be asked.</summary>
    public unsafe void Prefetch(int group)
    {
        if (!Sse.IsSupported || group >= Groups)
        {
            return;
        }

        fixed (Lane* start = this[group])
        {
            for (int offset = 0; offset < columns * sizeof(Lane); offset += Sizes.CacheLineBytes)
            {
                Sse.Prefetch0((byte*)start + offset);
            }
        }
    }

    public double[] Column(int column) => Indices.Select(rows, row => this[row, column]);

    public double[] Row(int row) => Indices.Select(columns, column => this[row, column]);

    /// <summary>Reads as many columns as there is room for.</summary>
    public void ReadRow(int row, Span<double> values)
    {
        var group = MemoryMarshal.Cast<Lane, double>(this[row / Lane.Count]);
        int lane = row % Lane.Count;
        for (int column = 0; column < Math.Min(columns, values.Length); column++)
        {
            values[column] = group[column * Lane.Count + lane];
        }
    }

    public void WriteRow(int row, ReadOnlySpan<double> values)
    {
        for (int column = 0; column < columns; column++)
        {
            this[row, column] = values[column];
        }
    }

    /// <summary>Gives every row the same values.</summary>
    public void FillRows(ReadOnlySpan<double> values)
    {
        for (int column = 0; column < columns; column++)
        {
            FillColumn(column, 0, Groups, values[column]);
        }
    }

    /// <summary>Makes the rows that only fill up like the last, so that they do whatever it does.</summary>
    public void Pad()
    {
        for (int row = rows; row < PaddedRows; row++)
        {
            CopyRow(this, rows - 1, row);
        }
    }

    public void CopyRow(LaneTable from, int source, int target)
    {
        for (int column = 0; column < columns; column++)
        {
            this[target, column] = from[source, column];
        }
    }

    public void CopyTo(LaneTable other) => lanes.CopyTo(other.lanes, 0);

    public void Clear() => Array.Clear(lanes);

    /// <summary>A column's mean under weights that add up to 1.</summary>
    public double Mean(int column, LaneTable weights)
    {
        // A column that is the same in every row then keeps its value to the last bit.
        double first = this[0, column];
        var sum = Lane.Zero;
        for (int group = 0; group < Groups; group++)
        {
            sum += (this[group][column] - new Lane(first)) * weights[group][0];
        }

        return first + Vector.Sum(sum);
    }

    public void ReadColumn(int column, int firstGroup, Span<Lane> values)
    {
        for (int k = 0; k < values.Length; k++)
        {
            values[k] = lanes[(firstGroup + k) * columns + column];
        }
    }

    public void WriteColumn(int column, int firstGroup, ReadOnlySpan<Lane> values)
    {
        for (int k = 0; k < values.Length; k++)
        {
            lanes[(firstGroup + k) * columns + column] = values[k];
        }
    }

    public void FillColumn(int column, int firstGroup, int count, double value)
    {
        for (int k = 0; k < count; k++)
        {
            lanes[(firstGroup + k) * columns + column] = new Lane(value);
        }
    }

    private static int GroupsFor(int rows) => 2 * Sizes.Pieces(rows, 2 * Lane.Count);
}
