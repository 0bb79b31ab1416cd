using System.Runtime.InteropServices;
using Equilibria.Learning.Training;

namespace Equilibria.Learning.Adapters;

/// <summary>Rows that were read from a view, with their labels and weights.</summary>
internal sealed class HeldRows
{
    private readonly List<float> labels = [];
    private readonly List<float> weights = [];

    /// <summary>Each run of rows that ML.NET calls a batch: its number, and its first row.</summary>
    private readonly List<(long Number, int Start)> batches = [];

    public RowStore Store { get; } = new();

    public int Count => labels.Count;

    /// <summary>Goes with the features that were last added to the store.</summary>
    public void Add(long batch, float label, float weight)
    {
        if (batches.Count == 0 || batches[^1].Number != batch)
        {
            batches.Add((batch, Count));
        }

        labels.Add(label);
        weights.Add(weight);
    }

    public void AddTo(LabelStatistics statistics)
    {
        for (int i = 0; i < Count; i++)
        {
            statistics.Add(labels[i], weights[i]);
        }
    }

    public void Fill(SvmProblem problem, Span<Example> examples)
    {
        for (int i = 0; i < examples.Length; i++)
        {
            examples[i] = problem.Example(Store.Rows[i], labels[i], weights[i]);
        }
    }

    /// <summary>Takes on the rows that several cursors read, in the order of their batches.</summary>
    public void Join(HeldRows[] parts)
    {
        foreach (var (part, _, rows) in parts.SelectMany(part => part.Runs()).OrderBy(run => run.Batch))
        {
            Store.Rows.AddRange(CollectionsMarshal.AsSpan(part.Store.Rows)[rows]);
            labels.AddRange(CollectionsMarshal.AsSpan(part.labels)[rows]);
            weights.AddRange(CollectionsMarshal.AsSpan(part.weights)[rows]);
        }

        foreach (var part in parts)
        {
            Store.Keep(part.Store);
        }
    }

    public void Clear()
    {
        Store.Clear();
        labels.Clear();
        weights.Clear();
        batches.Clear();
    }

    private IEnumerable<(HeldRows Part, long Batch, Range Rows)> Runs()
    {
        foreach (var (k, (number, start)) in batches.Index())
        {
            int end = k + 1 < batches.Count ? batches[k + 1].Start : Count;
            yield return (this, number, start..end);
        }
    }
}
