using System.Numerics;
using System.Runtime.InteropServices;
using Equilibria.Learning.Training;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Adapters;

/// <summary>Copies feature vectors into a store, and refuses values that are not finite.</summary>
internal sealed class FeatureCopier(DataViewSchema.Column features, RowStore store)
{
    private int[] indices = [];
    private float[] values = [];

    public void Add(in VBuffer<float> vector, long row)
    {
        var given = vector.GetValues();
        var places = vector.IsDense ? default : vector.GetIndices();
        bool isFinite = TryCountNonzeros(given, out int nonzeros);
        if (isFinite && !vector.IsDense && nonzeros == given.Length)
        {
            store.Add(places, given);
            return;
        }

        bool isCopiedWhole = isFinite && vector.IsDense && store.TryAddDense(given, nonzeros);
        if (!isCopiedWhole)
        {
            AddWithoutZeros(places, given, row);
        }
    }

    /// <summary>False if any value is not finite.</summary>
    private static bool TryCountNonzeros(ReadOnlySpan<float> given, out int nonzeros)
    {
        var vectors = MemoryMarshal.Cast<float, Vector<float>>(given);
        Vector<int> zeros = default;
        Vector<int> finite = Vector<int>.AllBitsSet;
        foreach (var lanes in vectors)
        {
            // A true lane is all ones, which is −1.
            zeros -= Vector.Equals(lanes, Vector<float>.Zero);
            finite &= Vector.LessThan(Vector.Abs(lanes), new Vector<float>(float.PositiveInfinity));
        }

        nonzeros = given.Length - Vector.Sum(zeros);
        bool isFinite = finite == Vector<int>.AllBitsSet;
        foreach (float value in given[(vectors.Length * Vector<float>.Count)..])
        {
            isFinite &= float.IsFinite(value);
            nonzeros -= value == 0 ? 1 : 0;
        }

        return isFinite;
    }

    private void AddWithoutZeros(ReadOnlySpan<int> places, ReadOnlySpan<float> given, long row)
    {
        if (values.Length < given.Length)
        {
            indices = new int[2 * given.Length];
            values = new float[2 * given.Length];
        }

        int count = 0;
        for (int k = 0; k < given.Length; k++)
        {
            indices[count] = places.IsEmpty ? k : places[k];
            values[count] = given[k];
            if (!float.IsFinite(given[k]))
            {
                throw NotFinite(row, indices[count], given[k]);
            }

            count += given[k] != 0 ? 1 : 0;
        }

        store.Add(indices.AsSpan(0, count), values.AsSpan(0, count));
    }

    private InputException NotFinite(long row, int slot, float value)
    {
        string feature = DataViews.SlotNames(features)?[slot] is { Length: > 0 } name
            ? $"'{name}'"
            : Invariant($"{slot}");
        string fault = float.IsNaN(value) ? "missing; use ReplaceMissingValues first" : "infinite";
        return new(Invariant($"row {row}: feature {feature} of '{features.Name}' is {fault}"));
    }
}
