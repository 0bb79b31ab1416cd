namespace Equilibria.Sampling.Plans;

/// <summary>Consecutive points of one scrambled Sobol set of <paramref name="Count"/> points.</summary>
internal readonly record struct PointBlock(ulong Key, long Count, long First, int Length)
{
    public bool IsSameAs(in PointBlock other) =>
        First == other.First && Key == other.Key && Count == other.Count && Length == other.Length;

    public void Fill(int dimension, Span<double> values) =>
        Sobol.Fill(RandomSequence.Derive(Key, dimension), dimension, First, Count, values);
}

/// <summary>
/// Random inputs that are drawn together, from another law than their own. A weight for each sample undoes that.
/// </summary>
internal abstract class InputGroup(int[] sources)
{
    public int[] Sources => sources;

    /// <summary>A set of fewer points cannot hold all of the group's strata, and draws its inputs plainly.</summary>
    public virtual long LeastCount => 1;

    /// <summary>False if the inputs keep their joint law, so that every weight is 1.</summary>
    public virtual bool IsWeighted => true;

    /// <summary>Writes a row of the block's length for each source, and then a row of weights.</summary>
    public abstract void Draw(in PointBlock block, Span<double> rows);

    protected static Span<double> Row(Span<double> rows, int row, in PointBlock block) =>
        rows.Slice(row * block.Length, block.Length);
}
