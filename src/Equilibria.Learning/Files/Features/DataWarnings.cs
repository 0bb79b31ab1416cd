using System.Globalization;
using Equilibria.Data;
using Equilibria.Learning.Assessment;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Features;

/// <summary>Warnings that a file trains on the wrong thing. Each names the option that cures it.</summary>
internal static class DataWarnings
{
    /// <summary>Up to so many classes, and below so many rows, it means nothing that most rows differ.</summary>
    private const int FewClasses = 10;

    private const int RowsToJudgeIds = 20;

    /// <summary>More classes than this, all whole numbers, are more likely counts or prices than codes.</summary>
    private const int ManyClasses = 30;

    private const int CellsSampled = 50;

    /// <summary>Cells with so many words on average are prose.</summary>
    private const int WordsInProse = 3;

    private static readonly string[] IdNames = ["id", "index", "idx", "row", "key", "no", "nr", "unnamed: 0"];

    public static IEnumerable<string> OfClasses(Labels classes, int[] classOfRow, string label)
    {
        var names = classes.Names;
        var values = names.ConvertAll(Labels.Number);
        bool hasFractions = values.Exists(value => value % 1 != 0);
        bool areMeasured = !values.Contains(null) && names.Count > (hasFractions ? FewClasses : ManyClasses);
        if (areMeasured)
        {
            yield return Invariant($"{label} holds {names.Count} different numbers, and each is taken as a class; ")
                + "to predict a quantity, give --regression";
            yield break;
        }

        if (names.Count > FewClasses && 2 * names.Count > classOfRow.Length)
        {
            yield return Invariant($"{names.Count} classes in {classOfRow.Length} rows: is {label} the label? ")
                + "Choose it with --label, or give --regression for a quantity";
        }

        if (classes.MergedFractions is var (first, second))
        {
            yield return $"the labels {first} and {second} are one number, and so one class; "
                + "if they are two codes, give --categorical for the label's column";
        }

        string[] lonely =
        [
            .. classOfRow.CountBy(k => k).Where(count => count.Value == 1).Select(count => names[count.Key]),
        ];
        if (lonely.Length > 0)
        {
            yield return $"only one row has the label {Spelling.List(lonely, Labels.MostListed)}; "
                + "if that is a misspelling, it has become a class of its own";
        }
    }

    public static string? OfPredictions(Targets targets, Scores scores, bool isBalanced)
    {
        if (targets.IsRegression || scores.Chosen().Distinct().ToArray() is not [var only])
        {
            return null;
        }

        string cure = isBalanced
            ? "the features may say nothing of the label; try --tune"
            : "give --balance to weigh the classes equally";
        return $"the model predicts '{targets.Classes[only]}' for every training row; {cure}";
    }

    /// <summary>Null if there is nothing to say.</summary>
    public static string? OfFeature(FeatureColumn column)
    {
        string cure = $"leave it out with --ignore {Argument(column.Name)}";
        if (column.Kind != FeatureKind.Category)
        {
            return IsId(column)
                ? $"'{column.Name}' looks like an id or an index, which says nothing of new rows; {cure}"
                : null;
        }

        string[] sample = [.. column.Texts.Where(text => text != "").Take(CellsSampled)];
        if (sample.Length > 0 && Array.TrueForAll(sample, IsDate))
        {
            return $"'{column.Name}' holds dates or times, and each is taken as a category that new rows "
                + $"will not have; {cure}";
        }

        int rows = column.Texts.Length;
        if (rows < RowsToJudgeIds || 2 * column.Texts.Distinct().Count() <= rows)
        {
            return null;
        }

        bool isProse = sample.Average(text => text.Split(' ').Length) >= WordsInProse;
        return $"most rows have a category of their own in '{column.Name}', which the model can only learn by heart; "
            + (isProse ? $"learn from its words with --text {Argument(column.Name)}" : cure);
    }

    private static string Argument(string name) => name.All(char.IsLetterOrDigit) ? name : $"\"{name}\"";

    private static bool IsDate(string text) =>
        !NumberText.IsNumber(text)
        && text.Any(char.IsAsciiDigit)
        && text.AsSpan().ContainsAny("-/:.")
        && (
            DateTime.TryParse(text, CultureInfo.InvariantCulture, out _)
            || DateTime.TryParseExact(
                text,
                ["d/M/yyyy", "d.M.yyyy", "d-M-yyyy"],
                CultureInfo.InvariantCulture,
                default,
                out _
            )
        );

    /// <summary>
    /// Whole numbers that never repeat, and that are named as ids are, rise row by row, or leave no gaps.
    /// </summary>
    private static bool IsId(FeatureColumn column)
    {
        double[] values = column.Numbers;
        if (
            values.Length < 2
            || !Array.TrueForAll(values, double.IsInteger)
            || values.Distinct().Count() < values.Length
        )
        {
            return false;
        }

        string name = column.Name;
        bool isNamedSo =
            IdNames.Contains(name, StringComparer.OrdinalIgnoreCase)
            || name is [.., '_' or ' ' or '.', 'i' or 'I', 'd' or 'D'] or [.., >= 'a' and <= 'z', 'I', 'd' or 'D'];
        bool rises = values.Zip(values.Skip(1)).All(pair => pair.First < pair.Second);
        bool hasNoGaps = values.Max() - values.Min() == values.Length - 1;
        return isNamedSo || (values.Length >= RowsToJudgeIds && (rises || hasNoGaps));
    }
}
