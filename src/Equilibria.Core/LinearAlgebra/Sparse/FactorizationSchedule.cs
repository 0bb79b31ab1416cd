namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Cuts a factorization into tasks for several threads. Whole subtrees of the elimination tree come first, since they
/// need nothing from each other. The tasks above them wait for their updates one by one, so that consecutive ones overlap
/// (Demmel, Gilbert and Li 1999).
/// </summary>
internal sealed class FactorizationSchedule
{
    /// <summary>A task of subtrees has at most this fraction of all work.</summary>
    private const double TaskFraction = 1.0 / 16;

    /// <summary>What setting up an update costs, in multiply-adds.</summary>
    private const int UpdateOverhead = 100;

    /// <summary>Handing less work than this to another thread costs as much as it saves.</summary>
    private const double LeastTaskWork = 2e4;

    /// <summary>Likewise for waking that thread.</summary>
    private const double LeastParallelWork = 2e6;

    private readonly List<int> firstsAbove = [];
    private readonly List<int> endsAbove = [];

    /// <summary>The work in subtrees and in large supernodes. The small ones above the subtrees must wait for each other.</summary>
    private double parallelWork;
    private double workOfLastAbove;

    public FactorizationSchedule(Supernodes shape)
    {
        double[] own = Indices.Select(shape.All.Length, s => WorkOf(shape, s));
        double[] ofSubtree = [.. own];
        for (int s = 0; s < own.Length; s++)
        {
            if (shape.ParentOf(s) is >= 0 and int parent)
            {
                ofSubtree[parent] += ofSubtree[s];
            }
        }

        double total = Kernels.Sum(own);
        double limit = TaskFraction * total;
        int first = 0;
        double work = 0;
        for (int s = 0; s < own.Length; s++)
        {
            if (ofSubtree[s] > limit)
            {
                AddSubtrees(first, s, work);
                AddAbove(s, s + 1, own[s]);
                (first, work) = (s + 1, 0);
                continue;
            }

            work += own[s];
            int parent = shape.ParentOf(s);
            bool endsSubtree = parent < 0 || ofSubtree[parent] > limit;
            if (endsSubtree && (work > limit / 2 || s == own.Length - 1))
            {
                AddSubtrees(first, s + 1, work);
                (first, work) = (s + 1, 0);
            }
        }

        Firsts.AddRange(firstsAbove);
        Ends.AddRange(endsAbove);
        IsWorthThreads = parallelWork >= Math.Max(LeastParallelWork, total / 2);
    }

    public bool IsWorthThreads { get; }

    /// <summary>Task k is the supernodes from Firsts[k] up to Ends[k]. No task needs a later one.</summary>
    public List<int> Firsts { get; } = [];

    public List<int> Ends { get; } = [];

    private static double WorkOf(Supernodes shape, int s)
    {
        var node = shape.All[s];
        double work = UpdateOverhead + (double)node.Height * node.Width * node.Width;
        for (int k = shape.UpdateStarts[s]; k < shape.UpdateStarts[s + 1]; k++)
        {
            var (source, from, to) = shape.Updates[k];
            work += UpdateOverhead + (double)(to - from) * (shape.All[source].Height - from) * shape.All[source].Width;
        }

        return work;
    }

    private void AddSubtrees(int first, int end, double work)
    {
        if (work >= LeastTaskWork)
        {
            Firsts.Add(first);
            Ends.Add(end);
            parallelWork += work;
        }
        else if (end > first)
        {
            AddAbove(first, end, work);
        }
    }

    /// <summary>It joins the last such task if that is small and ends here.</summary>
    private void AddAbove(int first, int end, double work)
    {
        parallelWork += work >= LeastTaskWork ? work : 0;
        if (endsAbove is [.., int last] && last == first && workOfLastAbove < LeastTaskWork)
        {
            endsAbove[^1] = end;
            workOfLastAbove += work;
            return;
        }

        firstsAbove.Add(first);
        endsAbove.Add(end);
        workOfLastAbove = work;
    }
}
