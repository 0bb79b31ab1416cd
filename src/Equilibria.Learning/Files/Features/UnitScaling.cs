using System.Numerics.Tensors;
using Equilibria.Learning.Training;

namespace Equilibria.Learning.Files.Features;

/// <summary>
/// Divides each feature by its largest size, which keeps zeros zero. One that stays far from zero in every row, such as
/// a year, is centred first. Both are later folded into the weights, so that the model takes raw features.
/// </summary>
internal sealed class UnitScaling
{
    /// <summary>The inverse of a smaller size could overflow.</summary>
    private const float LeastSize = 1e-30f;

    /// <summary>A feature whose range is less than this fraction of its size is far from zero.</summary>
    private const float NarrowRange = 0.5f;

    /// <summary>At this fraction, single precision has about a hundred values within the range.</summary>
    private const float BlurredRange = 1e-5f;

    private readonly float[] factors;
    private readonly Dictionary<int, float> centres = [];

    /// <summary>Scales the rows in place. Centring needs a bias to fold the centres into.</summary>
    public UnitScaling(RowStore store, int features, bool mayCentre)
    {
        if (mayCentre)
        {
            CentreNarrowFeatures(store);
        }

        factors = Array.ConvertAll(LargestValues(store, features), largest =>
            Math.Abs(largest) > LeastSize ? 1 / Math.Abs(largest) : 1
        );
        foreach (var row in store.Rows)
        {
            var values = row.AsSpan();
            if (row.IsDense)
            {
                TensorPrimitives.Multiply(values, factors.AsSpan(0, values.Length), values);
            }
            else
            {
                for (int k = 0; k < values.Length; k++)
                {
                    values[k] *= factors[row.Index(k)];
                }
            }
        }
    }

    /// <summary>Features whose differences are mostly lost in single precision.</summary>
    public List<int> Blurred { get; } = [];

    /// <summary>The same model on raw features. The bias is last.</summary>
    public float[] Unscale(float[] weights)
    {
        float[] raw = [.. weights];
        TensorPrimitives.Multiply(raw.AsSpan(0, factors.Length), factors, raw);
        raw[^1] = (float)(raw[^1] - centres.Sum(centre => (double)raw[centre.Key] * centre.Value));
        return raw;
    }

    private static float[] LargestValues(RowStore store, int features)
    {
        var largest = new float[features];
        foreach (var row in store.Rows)
        {
            var values = row.AsSpan();
            if (row.IsDense)
            {
                TensorPrimitives.MaxMagnitude(values, largest.AsSpan(0, values.Length), largest);
            }
            else
            {
                for (int k = 0; k < values.Length; k++)
                {
                    largest[row.Index(k)] = Math.Max(Math.Abs(largest[row.Index(k)]), Math.Abs(values[k]));
                }
            }
        }

        return largest;
    }

    /// <summary>Null as soon as a row shows that the feature is not narrow, which is soon for most.</summary>
    private static (float Least, float Most)? NarrowRangeOf(RowStore store, int feature)
    {
        float least = float.PositiveInfinity;
        float most = float.NegativeInfinity;
        foreach (var row in store.Rows)
        {
            int place = row.Find(feature);
            float value = place < 0 ? 0 : row.AsSpan()[place];
            least = Math.Min(least, value);
            most = Math.Max(most, value);
            if (most - least >= NarrowRange * Math.Max(most, -least))
            {
                return null;
            }
        }

        return (least, most);
    }

    /// <summary>Such a feature is in every row, and so in the first. A constant one is left as it is.</summary>
    private void CentreNarrowFeatures(RowStore store)
    {
        var first = store.Rows[0];
        foreach (int feature in Enumerable.Range(0, first.Count).Select(k => first.Index(k)))
        {
            if (NarrowRangeOf(store, feature) is not var (least, most) || least == most)
            {
                continue;
            }

            float centre = least + (most - least) / 2;
            centres[feature] = centre;
            if (most - least < BlurredRange * Math.Abs(centre))
            {
                Blurred.Add(feature);
            }

            foreach (var row in store.Rows)
            {
                row.AsSpan()[row.Find(feature)] -= centre;
            }
        }
    }
}
