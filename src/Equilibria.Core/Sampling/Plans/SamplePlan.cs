using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Sampling.Plans;

/// <summary>
/// How a scrambled set draws a problem's inputs: some in groups, and the rest each from its own law. Groups are
/// independent, so a mean needs the weights of only those groups that it depends on.
/// </summary>
internal sealed class SamplePlan
{
    /// <summary>Further groups are drawn plainly, so that a block of all rows stays within 64 MB.</summary>
    private const int MostRows = 1 << 16;

    /// <summary>How often a set should expect to hold the rarest event that no group provides for.</summary>
    private const double RareEvents = 2;

    /// <summary>No set is enlarged beyond this for such an event.</summary>
    private const double MostForRareEvent = 1 << 20;

    /// <summary>The block that this thread drew last. A block's inputs are asked for one at a time.</summary>
    [ThreadStatic]
    private static DrawnBlock? drawn;

    private readonly Dictionary<int, Place> places = [];
    private readonly List<int> firstRows = [0];

    /// <param name="groups">No two share a source.</param>
    /// <param name="rarestEvent">The probability of the rarest event that matters, and that is sampled plainly.</param>
    public SamplePlan(IEnumerable<InputGroup> groups, double rarestEvent)
    {
        LeastCount = Sizes.PowerOfTwo(Math.Min(MostForRareEvent, 2 * RareEvents / rarestEvent));
        foreach (var group in groups.TakeWhile(_ => firstRows[^1] < MostRows))
        {
            for (int row = 0; row < group.Sources.Length; row++)
            {
                places[group.Sources[row]] = new(Groups.Count, row);
            }

            Groups.Add(group);
            firstRows.Add(firstRows[^1] + group.Sources.Length + 1);
            LeastCount = Math.Max(LeastCount, group.LeastCount);
            IsWeighted |= group.IsWeighted;
        }
    }

    public static SamplePlan Plain { get; } = new([], rarestEvent: 1);

    public List<InputGroup> Groups { get; } = [];

    /// <summary>Smaller sets may miss what matters, so their spread is no measure of their error.</summary>
    public long LeastCount { get; }

    public bool IsWeighted { get; }

    /// <summary>The group whose weights a source brings with it, or −1.</summary>
    public int WeightedGroupOf(int source) =>
        places.TryGetValue(source, out var place) && Groups[place.Group].IsWeighted ? place.Group : -1;

    /// <summary>False if the source is to be drawn plainly.</summary>
    public bool TryFill(int source, in PointBlock block, Span<double> values)
    {
        if (!places.TryGetValue(source, out var place) || block.Count < Groups[place.Group].LeastCount)
        {
            return false;
        }

        Row(place.Group, place.Row, block).CopyTo(values);
        return true;
    }

    public void MultiplyByWeights(int group, in PointBlock block, Span<double> weights)
    {
        if (block.Count >= Groups[group].LeastCount)
        {
            Kernels.Multiply(Row(group, Groups[group].Sources.Length, block), weights, weights);
        }
    }

    private Span<double> Row(int group, int row, in PointBlock block)
    {
        if (drawn?.Plan != this)
        {
            drawn = new DrawnBlock(this);
        }

        return drawn.RowsOf(group, block).Slice(row * block.Length, block.Length);
    }

    private sealed record Place(int Group, int Row);

    /// <summary>Each group's rows, and the block that they are for.</summary>
    private sealed class DrawnBlock(SamplePlan plan)
    {
        private readonly PointBlock[] held = new PointBlock[plan.Groups.Count];
        private double[] rows = [];
        private int longest;

        public SamplePlan Plan => plan;

        public Span<double> RowsOf(int group, in PointBlock block)
        {
            if (block.Length > longest)
            {
                longest = block.Length;
                rows = new double[plan.firstRows[^1] * longest];
                Array.Clear(held);
            }

            var own = rows.AsSpan(
                plan.firstRows[group] * longest,
                (plan.Groups[group].Sources.Length + 1) * block.Length
            );
            if (!held[group].IsSameAs(block))
            {
                plan.Groups[group].Draw(block, own);
                held[group] = block;
            }

            return own;
        }
    }
}
