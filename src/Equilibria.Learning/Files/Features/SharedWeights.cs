using Equilibria.Learning.Training;

namespace Equilibria.Learning.Files.Features;

/// <summary>Runs of a pipeline's slots that are trained as one feature, which is their sum.</summary>
internal sealed class SharedWeights
{
    private readonly int[] featureOfSlot;

    public SharedWeights(IEnumerable<int> slotsOfFeature)
    {
        featureOfSlot = [.. slotsOfFeature.SelectMany((slots, feature) => Enumerable.Repeat(feature, slots))];
    }

    public int Features => featureOfSlot[^1] + 1;

    /// <summary>Rows of slots as rows of features.</summary>
    public RowStore Merge(RowStore slots)
    {
        if (Features == featureOfSlot.Length)
        {
            return slots;
        }

        var merged = new RowStore();
        var indices = new int[Features];
        var values = new float[Features];
        foreach (var row in slots.Rows)
        {
            int count = Merge(row, indices, values);
            merged.Add(indices.AsSpan(0, count), values.AsSpan(0, count));
        }

        // The rows point into their store's memory.
        GC.KeepAlive(slots);
        return merged;
    }

    /// <summary>The weights of the features as those of the slots. The bias is last in both.</summary>
    public float[] Spread(float[] weights) => [.. featureOfSlot.Select(feature => weights[feature]), weights[^1]];

    private int Merge(in Row row, int[] indices, float[] values)
    {
        int count = 0;
        var given = row.AsSpan();
        for (int k = 0; k < given.Length; k++)
        {
            int feature = featureOfSlot[row.Index(k)];
            if (count > 0 && indices[count - 1] == feature)
            {
                values[count - 1] += given[k];
            }
            else if (given[k] != 0)
            {
                indices[count] = feature;
                values[count] = given[k];
                count++;
            }
        }

        return count;
    }
}
