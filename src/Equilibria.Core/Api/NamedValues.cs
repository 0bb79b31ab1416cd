using System.Collections;
using Equilibria.Data;

namespace Equilibria.Api;

/// <summary>Values in a fixed order, with an index by name that is built only if someone looks a name up.</summary>
internal sealed class NamedValues<T>(string[] names, T[] values) : IReadOnlyDictionary<string, T>
{
    private Dictionary<string, int>? index;

    public int Count => names.Length;

    public IEnumerable<string> Keys => names;

    public IEnumerable<T> Values => values;

    public T this[string key] =>
        TryGetValue(key, out var value)
            ? value
            : throw new KeyNotFoundException($"There is no '{key}'{Spelling.Suggest(key, names)}");

    public bool ContainsKey(string key) => TryGetValue(key, out _);

    public bool TryGetValue(string key, out T value)
    {
        index ??= names.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        bool found = index.TryGetValue(key, out int position);
        value = found ? values[position] : default!;
        return found;
    }

    public IEnumerator<KeyValuePair<string, T>> GetEnumerator()
    {
        for (int k = 0; k < names.Length; k++)
        {
            yield return new(names[k], values[k]);
        }
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
