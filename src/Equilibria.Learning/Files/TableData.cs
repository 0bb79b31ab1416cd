using System.Globalization;
using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Transforms;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>
/// A table's columns as ML.NET sees them: numbers as Single, with NaN for a missing one, and everything else as a
/// category.
/// </summary>
internal static class TableData
{
    /// <summary>The pipeline's column of all numeric features. No heading starts with the mark of a comment.</summary>
    public const string Numbers = "#numbers";

    private const string MissingCategory = "(missing)";

    private static readonly string[] LabelNames = ["label", "class", "target", "y"];

    /// <summary>
    /// The column that --label names, by name or by number; without it one with a label's usual name, or else the last.
    /// </summary>
    public static int LabelColumn(Table table, string? label)
    {
        if (label is null)
        {
            return LabelNames
                .Select(name => Headings.Find(table.Names, name, table.Path))
                .FirstOrDefault(column => column >= 0, table.Columns - 1);
        }

        int named = Headings.Find(table.Names, label, table.Path);
        if (named >= 0)
        {
            return named;
        }

        if (int.TryParse(label, CultureInfo.InvariantCulture, out int number) && number >= 1 && number <= table.Columns)
        {
            return number - 1;
        }

        throw new InputException(
            table.HasHeader
                ? Headings.NoSuchColumn(table.Names, label, table.Path)
                : Invariant(
                    $"{table.Path} has no header, and no column '{label}' (it has columns 1 to {table.Columns})"
                )
        );
    }

    /// <summary>Names for the pipeline: the headings, made distinct where they are empty or repeat.</summary>
    public static string[] ColumnNames(Table table)
    {
        var taken = new HashSet<string>();
        return
        [
            .. table.Names.Select(
                (name, column) =>
                    table.HasHeader && name != "" && taken.Add(name) ? name : Invariant($"Column{column + 1}")
            ),
        ];
    }

    public static bool HasEveryLabel(Table table, int column) =>
        !Enumerable.Range(0, table.Rows).Any(row => IsMissingLabel(table, row, column));

    public static string[] Labels(Table table, int column)
    {
        var labels = new string[table.Rows];
        for (int row = 0; row < labels.Length; row++)
        {
            if (IsMissingLabel(table, row, column))
            {
                throw table.Error(row, column, "the label is missing; fill it in or remove the row");
            }

            labels[row] = table.Text(row, column).ToString();
        }

        return labels;
    }

    public static void AddColumn(MemoryView view, Table table, int column, string name, bool numeric)
    {
        if (!numeric)
        {
            view.AddText(name, row => Category(table, row, column));
            return;
        }

        var values = new float[table.Rows];
        for (int row = 0; row < values.Length; row++)
        {
            values[row] = NumberText.IsMissing(table.Text(row, column)) ? float.NaN : (float)table.Number(row, column);
            if (float.IsInfinity(values[row]))
            {
                throw table.Error(row, column, "the value is too large for single precision");
            }
        }

        view.AddNumbers(name, row => values[row]);
    }

    /// <summary>
    /// Missing numbers become their column's mean, numbers are standardized if asked, and each category gets a feature
    /// of its own.
    /// </summary>
    public static IEstimator<ITransformer> Featurizer(MLContext context, DataViewSchema input, bool scale)
    {
        string[] numeric = [.. input.Where(column => column.Type is NumberDataViewType).Select(column => column.Name)];
        string[] text = [.. input.Select(column => column.Name).Except(numeric)];
        IEstimator<ITransformer> pipeline = new EstimatorChain<ITransformer>();
        if (numeric.Length > 0)
        {
            pipeline = pipeline
                .Append(context.Transforms.Concatenate(Numbers, numeric))
                .Append(
                    context.Transforms.ReplaceMissingValues(
                        Numbers,
                        replacementMode: MissingValueReplacingEstimator.ReplacementMode.Mean
                    )
                );
            if (scale)
            {
                pipeline = pipeline.Append(context.Transforms.NormalizeMeanVariance(Numbers, fixZero: false));
            }
        }

        if (text.Length > 0)
        {
            pipeline = pipeline.Append(
                context.Transforms.Categorical.OneHotEncoding(
                    [.. text.Select(name => new InputOutputColumnPair(name))],
                    maximumNumberOfKeys: RowStore.MostFeatures
                )
            );
        }

        return pipeline.Append(
            context.Transforms.Concatenate(ModelFile.Features, numeric.Length > 0 ? [Numbers, .. text] : text)
        );
    }

    private static bool IsMissingLabel(Table table, int row, int column) =>
        NumberText.IsMissingLabel(table.Text(row, column));

    private static string Category(Table table, int row, int column) =>
        IsMissingLabel(table, row, column) ? MissingCategory : table.Text(row, column).ToString();
}
