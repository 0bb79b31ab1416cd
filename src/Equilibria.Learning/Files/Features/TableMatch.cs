using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Files.Formats;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Features;

/// <summary>A table's columns, matched to those that a model was trained on.</summary>
internal sealed class TableMatch
{
    private readonly ModelFile model;
    private readonly string[] columns;
    private readonly Lazy<Microsoft.ML.DataViewSchema> output;
    private readonly int[] places;

    public TableMatch(ModelFile model, DataFile file)
    {
        this.model = model;
        columns = model.Manifest.Columns!;
        output = new(() => model.Pipeline.GetOutputSchema(model.Input));
        Table = model.Manifest.Version > 1 ? file.ReadTable() : file.ReadPlainTable();
        if (file.GivenHeader is null && CorrectedHeader() is { } header)
        {
            Table = file.ReadTable(header);
        }

        places = Places()
            ?? throw new InputException(
                Table.Path,
                Invariant($"this file has {Table.Columns} columns, ")
                    + Invariant($"but the model was trained on {columns.Length - 1} and a label")
            );
    }

    public Table Table { get; }

    /// <summary>The label's column, or −1.</summary>
    public int Label => places[model.Manifest.Label];

    public MemoryView View(int[] kept, List<string> warnings)
    {
        var rows = new TableRows(Table);
        string[] names = TableRows.ColumnNames(Table);
        FeatureColumn[] features = [.. Inputs().Select(k => Read(rows, names, k))];
        var used = new HashSet<int>([.. places, .. kept]);
        string[] unused = [.. names.Where((_, column) => !used.Contains(column))];
        if (unused.Length > 0)
        {
            warnings.Add($"the model does not use the columns {Spelling.List(unused, Labels.MostListed)}");
        }

        warnings.AddRange(
            features.Where(column => column.Kind == FeatureKind.Category).Select(Unseen).OfType<string>()
        );
        return FeatureColumn.View(rows.Count, features);
    }

    private IEnumerable<int> Inputs() =>
        Enumerable
            .Range(0, columns.Length)
            .Where(k => k != model.Manifest.Label && model.Input.GetColumnOrNull(columns[k]) is not null);

    private FeatureKind KindOf(string name)
    {
        var type = model.Input[name].Type;
        if (type is TextDataViewType)
        {
            return model.Manifest.TextColumns.Contains(name) ? FeatureKind.Text : FeatureKind.Category;
        }

        return type.Equals(NumberDataViewType.Double) ? FeatureKind.PreciseNumber : FeatureKind.Number;
    }

    private FeatureColumn Read(TableRows rows, string[] names, int k)
    {
        string name = columns[k];
        if (places[k] < 0)
        {
            throw new InputException(
                $"the model needs a column that is not there: {Headings.NoSuchColumn(names, name, Table.Path)}"
            );
        }

        var kind = KindOf(name);
        return kind switch
        {
            FeatureKind.Text => FeatureColumn.Of(name, kind, rows.Texts(places[k])),
            FeatureKind.Category => FeatureColumn.Of(
                name,
                kind,
                rows.Categories(places[k], model.Manifest.MissingCategory)
            ),
            _ => FeatureColumn.Of(name, kind, rows.Numbers(places[k], model.Manifest.MissingWords)),
        };
    }

    private HashSet<string> KnownCategories(string name)
    {
        var encoded = output.Value.GetColumnOrNull(Featurizer.Encoded(name)) ?? output.Value[name];
        var comparer = model.Manifest.Version > 1 ? StringComparer.OrdinalIgnoreCase : StringComparer.Ordinal;
        return new([model.Manifest.MissingCategory, .. DataViews.SlotNames(encoded) ?? []], comparer);
    }

    private string? Unseen(FeatureColumn column)
    {
        var known = KnownCategories(column.Name);
        string[] unseen = Array.FindAll(column.Texts, text => !known.Contains(text));
        return unseen.Length == 0
            ? null
            : Invariant(
                $"in {unseen.Length} of {column.Texts.Length} rows, '{column.Name}' has a category that was not "
            )
                + $"seen in training and has no effect: {Spelling.List([.. unseen.Distinct()], Labels.MostListed)}; "
                + "if such are common, train with --ignore or --text for that column";
    }

    /// <summary>The model knows better than the file's own look whether the first row is a header.</summary>
    private Header? CorrectedHeader()
    {
        if (!Table.HasHeader)
        {
            string[] first = [.. Enumerable.Range(0, Table.Columns).Select(column => Table.Text(0, column).ToString())];
            bool namesInputs = model.Manifest.HasHeader && Inputs().All(k => first.Contains(columns[k]));
            return namesInputs ? Header.Required : null;
        }

        bool namesAny =
            model.Manifest.HasHeader && columns.Any(name => Headings.Find(Table.Names, name, Table.Path) >= 0);
        bool isNumbering = Table.Names is ["0", "1", ..];
        return !namesAny && !isNumbering && PlacesByPosition() is { } positions && HeadingsAreData(positions)
            ? Header.Absent
            : null;
    }

    /// <summary>Whether they have numbers where the model takes numbers, and else a category that it knows.</summary>
    private bool HeadingsAreData(int[] positions)
    {
        var cells = Inputs()
            .ToLookup(k => KindOf(columns[k]), k => (Name: columns[k], Text: Table.Names[positions[k]]));
        var numbers = cells[FeatureKind.Number].Concat(cells[FeatureKind.PreciseNumber]).ToList();
        if (numbers.Count > 0)
        {
            return numbers.TrueForAll(cell => NumberText.Vote(cell.Text) >= 0);
        }

        return cells.Contains(FeatureKind.Category)
            ? cells[FeatureKind.Category].Any(cell => KnownCategories(cell.Name).Contains(cell.Text))
            : !model.Manifest.HasHeader;
    }

    /// <summary>Where each of the training file's columns is, or −1: by name where both files have headers.</summary>
    private int[]? Places()
    {
        if (!model.Manifest.HasHeader || !Table.HasHeader)
        {
            return PlacesByPosition();
        }

        string[] names = TableRows.ColumnNames(Table);
        var exact = names
            .Index()
            .DistinctBy(entry => entry.Item)
            .ToDictionary(entry => entry.Item, entry => entry.Index);
        return Array.ConvertAll(columns, name =>
            exact.TryGetValue(name, out int place) ? place : Headings.Find(names, name, Table.Path)
        );
    }

    /// <summary>The file has all the columns, all but the label, or only the model's inputs. Null otherwise.</summary>
    private int[]? PlacesByPosition()
    {
        var all = Enumerable.Range(0, columns.Length);
        int[][] layouts =
        [
            [.. all],
            [.. all.Where(k => k != model.Manifest.Label)],
            [.. Inputs()],
        ];
        if (Array.Find(layouts, layout => layout.Length == Table.Columns) is not { } present)
        {
            return null;
        }

        return [.. all.Select(k => Math.Max(-1, Array.BinarySearch(present, k)))];
    }
}
