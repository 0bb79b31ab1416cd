using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>What a caller gives in place of what a model's text or its files hold, by the model's names.</summary>
internal sealed record SuppliedInputs(IReadOnlyDictionary<string, double>? Scalars = null)
{
    public Dictionary<string, SuppliedValues> Indexed { get; init; } = [];

    public Dictionary<string, Table> Tables { get; init; } = [];

    /// <summary>The parameters, by key, that stay inputs of the model, each with its position among them.</summary>
    public Dictionary<string, int> Kept { get; init; } = [];

    /// <summary>Whether the value of every indexed parameter's entries is wanted.</summary>
    public bool ListsEntries { get; init; }

    /// <summary>The names of the parameters of which an entry is set or kept.</summary>
    public HashSet<string> NamedParameters() => [.. Kept.Keys.Concat(Scalars?.Keys ?? []).Select(Member.NameOf)];

    /// <summary>A copy that later changes to this one do not reach.</summary>
    public SuppliedInputs Frozen()
    {
        var scalars = Scalars is null ? null : new Dictionary<string, double>();
        foreach (var (key, value) in Scalars ?? new Dictionary<string, double>())
        {
            scalars![Member.Normalized(key)] = value;
        }

        return new(scalars) { Indexed = new(Indexed), Tables = new(Tables) };
    }

    public SuppliedInputs With(ReadOnlySpan<string> keys, ReadOnlySpan<double> values)
    {
        var scalars = Scalars?.ToDictionary() ?? [];
        for (int k = 0; k < keys.Length; k++)
        {
            scalars[keys[k]] = values[k];
        }

        return this with
        {
            Scalars = scalars,
        };
    }

    public Table? TableFor(string name) => Tables.GetValueOrDefault(name);
}

/// <summary>An indexed parameter's values: in the order of its entries, or else under their keys.</summary>
internal sealed record SuppliedValues(double[] Values, string[]? Keys)
{
    /// <summary>In the order of the entries, whose indices are joined by commas.</summary>
    public double[] For(string name, List<string> entries)
    {
        if (Array.Exists(Values, double.IsNaN))
        {
            throw new InputException($"a value that is given for '{name}' is NaN");
        }

        if (Keys is null)
        {
            return Values.Length == entries.Count
                ? Values
                : throw new InputException(
                    Invariant($"'{name}' has {entries.Count} entries, but {Values.Length} values are given")
                );
        }

        var given = new Dictionary<string, double>();
        var known = entries.ToHashSet();
        foreach (var (key, value) in Keys.Zip(Values))
        {
            string plain = string.Join(',', key.Split(',').Select(Member.Key));
            given[plain] = known.Contains(plain)
                ? value
                : throw new InputException($"'{name}' has no entry [{plain}]{Spelling.Suggest(plain, entries)}");
        }

        return
        [
            .. entries.Select(entry =>
                given.TryGetValue(entry, out double value)
                    ? value
                    : throw new InputException($"no value is given for {name}[{entry}]")
            ),
        ];
    }
}
