using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>
/// <content>Applies what the caller has said of single parameters: their values, and which stay inputs.</content>
/// </summary>
internal sealed partial class Elaborator
{
    /// <summary>
    /// The entries of the parameters that the caller has named an entry of, or of all if it asks for a list.
    /// </summary>
    private readonly OrderedDictionary<string, Entry> namedEntries = [];

    private HashSet<string> NamedParameters => field ??= inputs.NamedParameters();

    /// <summary>
    /// A parameter's entry, as the caller wants it. Keys are costly, so they are made only where one may be meant.
    /// </summary>
    private Entry AsSupplied(Symbol symbol, Member[] indices, Entry entry)
    {
        if (indices.Length > 0 && !inputs.ListsEntries && !NamedParameters.Contains(symbol.Name))
        {
            return entry;
        }

        string key = Member.Key(symbol.Name, indices);
        if (inputs.Scalars?.TryGetValue(key, out double value) == true)
        {
            entry = new Entry { Value = value };
        }

        if (inputs.Kept.TryGetValue(key, out int input))
        {
            entry.Input = input;
            entry.Value = entry.Definition is null ? model.Parameters.AsInput(input, entry.Value) : default;
        }

        namedEntries[key] = entry;
        return entry;
    }

    /// <summary>Before anything is built, so that a misspelt name is the mistake that is reported.</summary>
    private void CheckOverrides()
    {
        var keys = inputs.Scalars?.Keys.ToLookup(key => key.Contains('[', StringComparison.Ordinal));
        RequireNames(keys?[false] ?? [], "scalar param", symbol => symbol.IsScalarParam);
        RequireNames([.. inputs.Indexed.Keys, .. keys?[true].Select(Member.NameOf) ?? []], "indexed param", symbol =>
            symbol is { Keyword: Keyword.Param, IndexCount: > 0 }
        );
        RequireNames(inputs.Tables.Keys, "table", symbol => symbol.Declarations[0].File is not null);
    }

    private void RequireNames(IEnumerable<string> names, string kind, Func<Symbol, bool> isOfKind)
    {
        foreach (string name in names)
        {
            if (symbols.Find(name) is { } symbol && isOfKind(symbol))
            {
                continue;
            }

            var known = symbols.All.Where(isOfKind).Select(other => other.Name).ToList();
            string hint = symbols.Find(name) is { Keyword: Keyword.Param, IndexCount: > 0 }
                ? $"; name one of its entries, as in {name}[…]"
                : "";
            throw new InputException(
                source.Path,
                $"there is no {kind} '{name}' to set {Spelling.Choices("it has", name, known)}{hint}"
            );
        }
    }

    /// <summary>Once every parameter has its value.</summary>
    private void ListParameters()
    {
        if (inputs.Scalars?.Keys.FirstOrDefault(key => !namedEntries.ContainsKey(key)) is { } unknown)
        {
            throw new InputException(
                source.Path,
                $"there is no entry '{unknown}' to set{Spelling.Suggest(unknown, namedEntries.Keys)}"
            );
        }

        foreach (var (key, entry) in namedEntries)
        {
            model.Values[key] = model.Parameters.Present(entry.Value);
        }
    }
}
