namespace Equilibria;

/// <summary>
/// Queries over 0, 1, …, count − 1. LINQ's would be compiled at run time for each type of number, which costs a small
/// solve several times what its arithmetic does.
/// </summary>
internal static class Indices
{
    public static T[] Select<T>(int count, Func<int, T> value)
    {
        var values = new T[count];
        for (int i = 0; i < count; i++)
        {
            values[i] = value(i);
        }

        return values;
    }

    public static int[] Where(int count, Func<int, bool> holds)
    {
        var found = new List<int>();
        for (int i = 0; i < count; i++)
        {
            if (holds(i))
            {
                found.Add(i);
            }
        }

        return [.. found];
    }

    /// <summary>Equal keys keep their order.</summary>
    public static int[] LargestFirst(int count, Func<int, double> key)
    {
        double[] keys = Select(count, key);
        int[] order = Select(count, i => i);
        Array.Sort(order, (a, b) => keys[a] == keys[b] ? a - b : keys[b].CompareTo(keys[a]));
        return order;
    }
}
