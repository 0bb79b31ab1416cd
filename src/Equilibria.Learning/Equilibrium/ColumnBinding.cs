using Equilibria.Batches;
using Equilibria.Data;
using Equilibria.Estimation;
using Equilibria.Learning.Adapters;
using Equilibria.Modeling;
using Microsoft.ML;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Equilibrium;

/// <summary>Where a number is in a data view: in a column, and if that is a vector, at an entry from 0.</summary>
internal sealed record Slot(string Column, int Entry);

/// <summary>
/// A data view's columns as the headings of a table, matched to a model. A vector gives a heading for each entry.
/// </summary>
internal sealed class ColumnBinding
{
    private const string Origin = "the data";

    private readonly List<Slot> slots = [];

    public ColumnBinding(DataViewSchema schema, Problem problem, EquilibriumOptions options, bool observes)
    {
        var renamed = options.Columns ?? new Dictionary<string, string>();
        string[] keys =
        [
            .. ColumnMatch
                .SourceOf(problem)
                .Entries.Keys.Union(Figure.AllOf(problem.Model).Select(figure => figure.Key)),
        ];
        var byName = keys.ToLookup(Member.NameOf);
        if (renamed.Keys.FirstOrDefault(name => !byName.Contains(name) && !keys.Contains(name)) is { } unknown)
        {
            throw new InputException($"the model has no param or result '{unknown}'{Spelling.Suggest(unknown, keys)}");
        }

        // A column that is named for something else has that meaning alone.
        var named = schema
            .Where(column =>
                !column.IsHidden && !renamed.ContainsKey(column.Name) && !renamed.Values.Contains(column.Name)
            )
            .Select(column => (column.Name, Column: column));
        var given = renamed
            .Where(entry => observes || IsParameter(entry.Key))
            .Select(entry => (Name: entry.Key, Column: schema.Column(entry.Value)));
        var headings = new List<string>();
        foreach (var (name, column) in given.Concat(named))
        {
            foreach (var (entry, heading) in Headings(name, column, [.. byName[name]]).Index())
            {
                headings.Add(heading);
                slots.Add(new(column.Name, entry));
            }
        }

        Match = new ColumnMatch(headings, Origin, problem, observes);
        Array.ForEach(Slots, slot => NumberColumn.Require(schema[slot.Column]));

        bool IsParameter(string name) =>
            problem.Source!.Entries.Keys.Any(key => key == name || Member.NameOf(key) == name);
    }

    public ColumnMatch Match { get; }

    /// <summary>Those of the inputs, and then those of what is observed.</summary>
    public Slot[] Slots => Array.ConvertAll(Match.Columns, heading => slots[heading]);

    /// <summary>The columns that some slots are in.</summary>
    /// <exception cref="InputException">One is missing, holds no numbers, or is too short.</exception>
    public static DataViewSchema.Column[] ColumnsOf(Slot[] slots, DataViewSchema schema)
    {
        foreach (var slot in slots)
        {
            var column = schema.Column(slot.Column);
            NumberColumn.Require(column);
            if (slot.Entry >= ((column.Type as VectorDataViewType)?.Size ?? 1))
            {
                throw new InputException(
                    Invariant($"the column '{column.Name}' is {column.Type}, which has no entry {slot.Entry + 1}")
                );
            }
        }

        return [.. slots.Select(slot => slot.Column).Distinct().Select(name => schema[name])];
    }

    /// <summary>What reads some slots in a row, into a new array each time.</summary>
    public static Func<double[]> Reader(Slot[] slots, DataViewRow row)
    {
        var columns = ColumnsOf(slots, row.Schema);
        var readers = Array.ConvertAll(columns, column => NumberColumn.Reader(row, column));
        int[] readerOf = Array.ConvertAll(slots, slot =>
            Array.FindIndex(columns, column => column.Name == slot.Column)
        );
        return () =>
        {
            double[][] entries = Array.ConvertAll(readers, read => read());
            return Indices.Select(slots.Length, k => entries[readerOf[k]][slots[k].Entry]);
        };
    }

    /// <summary>All the rows, for a fit.</summary>
    public Observations Read(IDataView data, TrainerHost host)
    {
        return new(Match, Rows(), Origin);

        IEnumerable<double[]> Rows()
        {
            using var cursor = data.GetRowCursor(ColumnsOf(Slots, data.Schema));
            var read = Reader(Slots, cursor);
            while (cursor.MoveNext())
            {
                host.ThrowIfCancelled();
                double[] row = read();
                yield return Array.FindIndex(row, Match.Inputs.Count, double.IsInfinity) is >= 0 and int k
                    ? throw new InputException(
                        Invariant($"row {cursor.Position + 1} of column '{Slots[k].Column}' is infinite")
                    )
                    : row;
            }
        }
    }

    /// <summary>
    /// A vector that is named as something indexed stands for its entries: by its slot names, or else in their order.
    /// </summary>
    private static string[] Headings(string name, DataViewSchema.Column column, string[] keys)
    {
        if (column.Type is not VectorDataViewType vector || keys.Length == 0)
        {
            return [name];
        }

        string[]? bySlots = DataViews.SlotNames(column)?.Select(slot => Member.Normalized($"{name}[{slot}]")).ToArray();
        if (bySlots is not null && !bySlots.Except(keys).Any())
        {
            return bySlots;
        }

        return vector.Size == keys.Length
            ? keys
            : throw new InputException(
                Invariant($"the column '{column.Name}' is {column.Type}, but '{name}' has {keys.Length} entries")
            );
    }
}
