using Equilibria.Data;
using Equilibria.Learning.Files.Formats;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Features;

/// <summary>Reads a training table's feature columns, and finds the kind of each that no option states.</summary>
internal sealed class FeatureReader(TableRows rows, bool keepsPrecision, string missingCategory, List<string> warnings)
{
    /// <summary>Numbers with more values than this are measurements, and a few words among them mark gaps.</summary>
    private const int MostCodes = 20;

    private const int MostWordsForGaps = 3;

    /// <summary>Single precision may move a number by this fraction of its column's range.</summary>
    private const double MostBlur = 1e-4;

    /// <summary>Words that stand for missing numbers.</summary>
    public List<string> MissingWords { get; } = [];

    public FeatureColumn Read(int column, string name, Role role) =>
        role switch
        {
            Role.Text => FeatureColumn.Of(name, FeatureKind.Text, rows.Texts(column)),
            Role.Category => Categories(column, name),
            _ => Infer(column, name),
        };

    private static bool IsBlurred(double[] values)
    {
        double least = double.PositiveInfinity;
        double most = double.NegativeInfinity;
        double blur = 0;
        foreach (double value in values)
        {
            if (!double.IsNaN(value))
            {
                least = Math.Min(least, value);
                most = Math.Max(most, value);
                blur = Math.Max(blur, Math.Abs(value - (float)value));
            }
        }

        return most > least && blur > MostBlur * (most - least);
    }

    private FeatureColumn Infer(int column, string name)
    {
        int[] wordy = Array.FindAll(rows.Places, row => NumberText.Vote(rows.Table.Text(row, column)) < 0);
        if (wordy.Length == 0)
        {
            return Numbers(column, name, []);
        }

        return rows.Table.IsNumeric(column) ? Mixed(column, name, wordy) : Categories(column, name);
    }

    /// <summary>One word among numbers is a slip. Several are gaps among measurements, or else codes.</summary>
    private FeatureColumn Mixed(int column, string name, int[] wordy)
    {
        var table = rows.Table;
        string example = Spelling.Quote(table.Text(wordy[0], column));
        if (wordy.Length == 1)
        {
            throw table.Error(
                wordy[0],
                column,
                $"{example} is not a number; correct it, or give --categorical or --ignore for this column"
            );
        }

        string[] words = [.. new TableRows(table, wordy).Texts(column).Distinct(StringComparer.OrdinalIgnoreCase)];
        int numbers = rows.Texts(column).Distinct().Count() - words.Length;
        if (numbers > MostCodes && words.Length <= MostWordsForGaps)
        {
            warnings.Add(
                Invariant($"'{name}' is read as numbers, and its {wordy.Length} cells with {Spelling.List(words)} ")
                    + "as missing; give --categorical or --ignore for it if that is wrong"
            );
            MissingWords.AddRange(words);
            return Numbers(column, name, words);
        }

        warnings.Add(
            $"'{name}' mixes numbers with words such as {example}, so it is read as categories; "
                + "give --categorical for it to say so, or --ignore to leave it out"
        );
        return Categories(column, name);
    }

    private FeatureColumn Numbers(int column, string name, string[] missingWords)
    {
        double[] values = rows.Numbers(column, missingWords);
        return FeatureColumn.Of(
            name,
            keepsPrecision && IsBlurred(values) ? FeatureKind.PreciseNumber : FeatureKind.Number,
            values
        );
    }

    private FeatureColumn Categories(int column, string name) =>
        FeatureColumn.Of(name, FeatureKind.Category, rows.Categories(column, missingCategory));
}
