using Equilibria.Data;
using Equilibria.Learning.Files.Formats;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Features;

/// <summary>Makes training data of a table.</summary>
internal sealed class TableTraining
{
    private readonly List<string> warnings = [];
    private readonly DataFile file;
    private readonly TrainRequest request;
    private readonly Table table;
    private readonly string[] names;
    private readonly ColumnRoles roles;

    public TableTraining(DataFile file, TrainRequest request)
    {
        this.file = file;
        this.request = request;
        table = request.AsFirstRelease ? file.ReadPlainTable() : file.ReadTable();
        names = TableRows.ColumnNames(table);
        roles = new ColumnRoles(table, request);
    }

    private string LabelName => table.HasHeader ? $"'{names[roles.Label]}'" : Invariant($"column {roles.Label + 1}");

    public TrainingData Read()
    {
        int[] inputs = [.. Enumerable.Range(0, table.Columns).Where(IsFeature)];
        if (inputs.Length == 0)
        {
            string cause = table.Columns == 1 ? "there is only one column" : "the options leave out the other columns";
            throw new InputException(table.Path, $"{cause}, so there are no features beside the label");
        }

        WarnOfNumbering();
        var rows = WeightedRows(LabelledRows());
        var targets = request.Regression
            ? Targets.Of(rows.Numbers(roles.Label, []))
            : Targets.Of(rows.Texts(roles.Label), roles.LabelsAreCodes, table.Path, LabelName, warnings);
        var manifest = new Manifest(Classes: [], names, roles.Label, table.HasHeader, UsesIndexZero: false)
        {
            Version = request.AsFirstRelease ? 1 : Manifest.Format,
            LabelsAreCodes = roles.LabelsAreCodes,
        };
        bool keepsPrecision = !request.NoScale && !request.AsFirstRelease;
        var reader = new FeatureReader(rows, keepsPrecision, manifest.MissingCategory, warnings);
        var columns = WithoutEmpty(Array.ConvertAll(inputs, column => Read(reader, column)));
        var featurizer = new Featurizer(rows.Count, columns, !request.NoScale, keepsCase: request.AsFirstRelease);
        var featureNames = new Lazy<string[]>(featurizer.FeatureNames);
        return new TrainingData
        {
            Store = featurizer.Load(),
            Size = featurizer.Sharing.Features,
            Targets = targets,
            Weights = roles.Weight < 0 ? null : rows.Numbers(roles.Weight, []),
            FeatureName = index => featureNames.Value[index],
            Manifest = manifest with
            {
                TextColumns = NamesOf(columns, FeatureKind.Text),
                MissingWords = [.. reader.MissingWords],
            },
            Description = Describe(columns),
            Warnings = warnings,
            Featurizer = featurizer,
        };
    }

    private static string[] NamesOf(FeatureColumn[] columns, FeatureKind kind) =>
        [.. columns.Where(column => column.Kind == kind).Select(column => column.Name)];

    private bool IsFeature(int column) => roles[column] is Role.Unstated or Role.Category or Role.Text;

    private FeatureColumn Read(FeatureReader reader, int column)
    {
        bool isUnstated = roles[column] == Role.Unstated;
        bool isNominal = isUnstated && file.Nominal.Contains(column);
        var role = isNominal ? Role.Category : roles[column];
        var read = reader.Read(column, names[column], role);

        if (isUnstated && DataWarnings.OfFeature(read) is { } warning)
        {
            warnings.Add(warning);
        }

        return read;
    }

    /// <summary>ML.NET cannot encode a column that has no category or word.</summary>
    private FeatureColumn[] WithoutEmpty(FeatureColumn[] columns)
    {
        var empty = Array.FindAll(columns, column => column.HasNoTerm);
        if (empty.Length == columns.Length)
        {
            throw new InputException(table.Path, "the columns beside the label are empty, so there are no features");
        }

        warnings.AddRange(empty.Select(column => $"'{column.Name}' has no values, and is left out, as by --ignore"));
        return [.. columns.Except(empty)];
    }

    private void WarnOfNumbering()
    {
        if (
            file.GivenHeader is null
            && table.HasHeader
            && table.Names is [var first, var second, ..]
            && (Labels.Number(first), Labels.Number(second)) is (0, 1)
        )
        {
            warnings.Add("the first row, 0, 1, …, is taken as the columns' names; if it is data, give --header no");
        }
    }

    private TableRows LabelledRows()
    {
        var rows = new TableRows(table).Labelled(roles.Label, request.Regression);
        if (rows.Count == 0)
        {
            throw table.Error(0, roles.Label, "every label is missing; choose the label's column with --label");
        }

        if (rows.Count < table.Rows)
        {
            int first = Enumerable.Range(0, table.Rows).Except(rows.Places).First();
            warnings.Add(
                Invariant(
                    $"{table.Rows - rows.Count} of {table.Rows} rows have no label in {LabelName} and are left out, "
                )
                    + Invariant(
                        $"from line {table.Error(first, roles.Label, "").Line} on; --label chooses another column"
                    )
            );
        }

        return rows;
    }

    /// <summary>A row of weight zero is as good as absent, for the scaling and the figures too.</summary>
    private TableRows WeightedRows(TableRows rows)
    {
        if (roles.Weight < 0)
        {
            return rows;
        }

        var weighted = rows.Where(row =>
            table.Number(row, roles.Weight) is >= 0 and var weight
                ? weight > 0
                : throw table.Error(row, roles.Weight, "a weight cannot be negative")
        );
        return weighted.Count > 0 ? weighted : throw new InputException(table.Path, "every row has a weight of zero");
    }

    private string Describe(FeatureColumn[] columns)
    {
        string label = table.HasHeader ? $"column {LabelName}" : LabelName;
        return $"label in {label}{List(FeatureKind.Category, "categories")}{List(FeatureKind.Text, "words")}";

        string List(FeatureKind kind, string what)
        {
            string[] found = NamesOf(columns, kind);
            return found.Length > 0 ? $"; {what} in {Spelling.List(found, Labels.MostListed)}" : "";
        }
    }
}
