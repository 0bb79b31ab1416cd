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
/// <param name="Scalars">The value of each scalar parameter.</param>
internal sealed record ModelSource(
    SourceText Source,
    TableCache Tables,
    SuppliedInputs Inputs,
    Dictionary<string, double> Scalars
)
{
    public Parameter Find(string name)
    {
        if (!Scalars.TryGetValue(name, out double value))
        {
            throw new InputException(
                Source.Path,
                $"there is no scalar param '{name}' to differentiate by {Spelling.Choices("it has", name, Scalars.Keys)}"
            );
        }

        return double.IsFinite(value)
            ? new(name, value, other => Build(name, other))
            : throw new InputException(Source.Path, $"'{name}' is infinite, so nothing has a derivative by it");
    }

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

    private Problem Build(string name, double value)
    {
        lock (Tables)
        {
            return new Problem(Markets.Balance(Elaborator.Build(Source, Tables, Inputs.With(name, value)).Finish()));
        }
    }
}
