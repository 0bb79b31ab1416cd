using System.Numerics.Tensors;
using Equilibria.Learning.Training;

namespace Equilibria.Learning.Files;

/// <summary>
/// Divides each feature by its largest size, which keeps zeros zero. The factors are later folded into the weights, so
/// that the model takes raw features.
/// </summary>
internal sealed class UnitScaling
{
    /// <summary>The inverse of a smaller size could overflow.</summary>
    private const float LeastSize = 1e-30f;

    private readonly float[] factors;

    private UnitScaling(float[] factors) => this.factors = factors;

    public static UnitScaling Apply(RowStore store, int features)
    {
        float[] factors = Array.ConvertAll(LargestValues(store, features), largest =>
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

        return new(factors);
    }

    /// <summary>The same classifier on raw features. The bias, which is last, stays.</summary>
    public float[] Unscale(float[] weights)
    {
        float[] raw = [.. weights];
        for (int j = 0; j < factors.Length; j++)
        {
            raw[j] *= factors[j];
        }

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
}
