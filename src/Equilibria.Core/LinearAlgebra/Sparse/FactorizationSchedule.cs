namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// Cuts a factorization into tasks for several threads. Whole subtrees of the elimination tree come first, since they
/// need nothing from each other. Each supernode above them is a task of its own, which waits for its updates one by one,
/// so that consecutive ones overlap (Demmel, Gilbert and Li 1999).
/// </summary>
internal sealed class FactorizationSchedule
{
    /// <summary>A task of subtrees has at most this fraction of all work.</summary>
    private const double TaskFraction = 1.0 / 32;

    /// <summary>What setting up an update costs, in multiply-adds.</summary>
    private const int UpdateOverhead = 40;

    /// <summary>With less work than this, waking a second thread takes about as long as it saves.</summary>
    private const double LeastParallelWork = 4e5;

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
        IsWorthThreads = total >= LeastParallelWork;
        List<int> above = [];
        int first = 0;
        double work = 0;
        for (int s = 0; s < own.Length; s++)
        {
            int parent = shape.ParentOf(s);
            bool isAbove = ofSubtree[s] > limit;
            bool endsSubtree = parent < 0 || ofSubtree[parent] > limit;
            work += own[s];
            if (isAbove)
            {
                Close(s);
                above.Add(s);
                first = s + 1;
            }
            else if (endsSubtree && work > limit / 2)
            {
                Close(s + 1);
            }
        }

        Close(own.Length);
        Firsts.AddRange(above);
        Ends.AddRange(above.ConvertAll(s => s + 1));

        void Close(int end)
        {
            if (end > first)
            {
                Firsts.Add(first);
                Ends.Add(end);
            }

            first = end;
            work = 0;
        }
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
}
