using Equilibria.Runtime;

namespace Equilibria.Learning.Training;

/// <summary>
/// Rows of features in large pinned blocks. Each row is stored dense or sparse by its own content, not by the form it
/// came in, so that dense and sparse input give the same model to the last bit.
/// </summary>
internal sealed unsafe class RowStore
{
    public const int MostFeatures = 20_000_000;

    /// <summary>Spare room at a block's end, where the portable kernel may read half a vector too far.</summary>
    private const int Margin = 16;

    /// <summary>Blocks grow fourfold between these sizes.</summary>
    private const int SmallestBlock = 1 << 12;

    private const int LargestBlock = 1 << 23;

    /// <summary>A sparse entry takes about this many times as long as a dense one.</summary>
    private const int CostOfSparse = 4;

    private readonly List<float[]> blocks = [];
    private float[] block = [];
    private int used;

    public List<Row> Rows { get; } = [];

    /// <summary>Adds a row given by its nonzero values and their rising indices.</summary>
    public void Add(ReadOnlySpan<int> indices, ReadOnlySpan<float> values)
    {
        int length = indices.IsEmpty ? 0 : indices[^1] + 1;
        bool dense = IsDense(length, indices.Length);
        float* start = Reserve(dense ? length : 2 * indices.Length);
        if (dense)
        {
            new Span<float>(start, length).Clear();
            for (int k = 0; k < indices.Length; k++)
            {
                start[indices[k]] = values[k];
            }
        }
        else
        {
            values.CopyTo(new Span<float>(start, values.Length));
            indices.CopyTo(new Span<int>(start + values.Length, values.Length));
        }

        Rows.Add(dense ? new Row(start, null, length) : new Row(start, (int*)(start + values.Length), values.Length));
    }

    /// <summary>
    /// Copies a row that is given with its zeros, unless it has so many that it must be stored sparse.
    /// </summary>
    public bool TryAddDense(ReadOnlySpan<float> values, int nonzeros)
    {
        int length = values.Length;
        while (length > 0 && values[length - 1] == 0)
        {
            length--;
        }

        if (!IsDense(length, nonzeros))
        {
            return false;
        }

        float* start = Reserve(length);
        values[..length].CopyTo(new Span<float>(start, length));
        Rows.Add(new Row(start, null, length));
        return true;
    }

    public Row Copy(in Row row)
    {
        if (row.IsDense)
        {
            TryAddDense(row.AsSpan(), row.Count);
        }
        else
        {
            Add(new(row.Indices, row.Count), row.AsSpan());
        }

        return Rows[^1];
    }

    /// <summary>Takes on another store's blocks, so that its rows may be listed here.</summary>
    public void Keep(RowStore other) => blocks.AddRange(other.blocks);

    /// <summary>Forgets the rows, and keeps the latest block to use again.</summary>
    public void Clear()
    {
        Rows.Clear();
        blocks.RemoveAll(other => other != block);
        used = 0;
    }

    private static bool IsDense(int length, int nonzeros) => length <= CostOfSparse * nonzeros;

    private float* Reserve(int length)
    {
        if (used + length + Margin > block.Length)
        {
            int grown = Math.Clamp(4 * block.Length, SmallestBlock, LargestBlock);
            block = GC.AllocateUninitializedArray<float>(Math.Max(length + Margin, grown), pinned: true);
            blocks.Add(block);
            HugePages.Advise(block);
            used = 0;
        }

        used += length;
        fixed (float* start = block)
        {
            return start + used - length;
        }
    }
}
