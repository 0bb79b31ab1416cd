using Equilibria.Data;
using Equilibria.Language;
using Equilibria.Modeling;
using Equilibria.Runtime;

namespace Equilibria.Problems;

/// <summary>A number on which a problem depends, and the problem at any other value of it.</summary>
internal sealed record Parameter(string Name, double Value, Func<double, Problem> ProblemAt);

/// <summary>What a model was read from, so that it can be built again with another value of a parameter.</summary>
/// <param name="Source">Its text.</param>
/// <param name="Tables">Its tables, which have all been read.</param>
/// <param name="Inputs">What its caller supplied.</param>
/// <param name="Scalars">The value of each scalar parameter, and of some entries of the others.</param>
internal sealed record ModelSource(
    SourceText Source,
    TableCache Tables,
    SuppliedInputs Inputs,
    OrderedDictionary<string, double> Scalars
)
{
    /// <summary>The value of every parameter's entries, by key. Listing them builds the model once more.</summary>
    public OrderedDictionary<string, double> Entries => field ??= Elaborate(Inputs with { ListsEntries = true }).Values;

    /// <summary>The keys that a name stands for: itself, or all entries of an indexed parameter.</summary>
    /// <exception cref="InputException">There is none.</exception>
    public string[] KeysOf(string name, string purpose)
    {
        string key = Member.Normalized(name);
        if (Scalars.ContainsKey(key) || Entries.ContainsKey(key))
        {
            return [key];
        }

        string[] keys = [.. Entries.Keys.Where(entry => Member.NameOf(entry) == key)];
        var known = key == Member.NameOf(key) ? Entries.Keys.Select(Member.NameOf).Distinct() : Entries.Keys;
        return keys.Length > 0
            ? keys
            : throw new InputException(
                Source.Path,
                $"there is no param '{name}' to {purpose} {Spelling.Choices("it has", key, [.. known])}"
            );
    }

    public double ValueOf(string key) => Scalars.TryGetValue(key, out double value) ? value : Entries[key];

    public Parameter Find(string key) =>
        double.IsFinite(ValueOf(key))
            ? new(key, ValueOf(key), other => new Problem(
                Markets.Balance(Elaborate(Inputs.With([key], [other])).Finish())
            ))
            : throw new InputException(Source.Path, $"'{key}' is infinite, so nothing has a derivative by it");

    /// <summary>The model with other values of some parameters.</summary>
    public Model With(string[] keys, ReadOnlySpan<double> values)
    {
        lock (Tables)
        {
            return Model.Build(Source, Tables, Inputs.With(keys, values));
        }
    }

    /// <summary>The model with some parameters kept as inputs, at these values or else at its own.</summary>
    public ModelBuilder Keeping(string[] keys, double[]? values) =>
        Elaborate(
            (values is null ? Inputs : Inputs.With(keys, values)) with
            {
                Kept = keys.Index().ToDictionary(each => each.Item, each => each.Index),
            }
        );

    /// <summary>
    /// Adds all that the model was built from. Its path does not count, and nor does the order of the inputs.
    /// </summary>
    public void AddTo(Fingerprint print)
    {
        print.AddText(Source.Text);
        foreach (string name in Inputs.Scalars?.Keys.Order(StringComparer.Ordinal).ToArray() ?? [])
        {
            print.AddText(name).Add(Inputs.Scalars![name]);
        }

        foreach (var (name, supplied) in Inputs.Indexed.OrderBy(entry => entry.Key, StringComparer.Ordinal))
        {
            print.AddText(name).Add<double>(supplied.Values).AddText(string.Join('\n', supplied.Keys ?? []));
        }

        lock (Tables)
        {
            var suppliedTables = Inputs
                .Tables.OrderBy(entry => entry.Key, StringComparer.Ordinal)
                .Select(entry => entry.Value);
            foreach (var table in suppliedTables.Concat(Tables.All))
            {
                AddTable(print, table);
            }
        }
    }

    private static void AddTable(Fingerprint print, Table table)
    {
        print.AddText(string.Join('\n', table.Names));
        for (int row = 0; row < table.Rows; row++)
        {
            Cancellation.Poll(row);
            for (int column = 0; column < table.Columns; column++)
            {
                print.Add(table.Text(row, column)).Add('\0');
            }
        }
    }

    private ModelBuilder Elaborate(SuppliedInputs inputs)
    {
        lock (Tables)
        {
            return Elaborator.Build(Source, Tables, inputs);
        }
    }
}
