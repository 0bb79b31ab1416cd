namespace Equilibria.Data;

/// <summary>First rows that hold numbers and yet are not data.</summary>
internal static class NumberRows
{
    /// <summary>A row of data is seldom 0, 1, 2, but often 0, 1.</summary>
    private const int TellingWidth = 3;

    /// <summary>
    /// A line that counts the rows below it. Where it is as wide as they are, it must count the columns too, with or
    /// without a label.
    /// </summary>
    public static bool IsCounts(Sheet sheet, int row, int firstColumn)
    {
        int below = sheet.Rows - row - 1;
        if (below < 2 || Whole(sheet.Cell(row, firstColumn)) != below)
        {
            return false;
        }

        int width = sheet.Count(row + 1) - firstColumn;
        long? second = Whole(sheet.Cell(row, firstColumn + 1));
        bool countsColumns = second == width || second == width - 1;
        bool hasOtherWidth = sheet.Count(row) != sheet.Count(row + 1);
        bool namesClasses =
            NumberText.Vote(sheet.Cell(row, firstColumn + 2)) < 0
            && NumberText.Vote(sheet.Cell(row + 1, firstColumn + 2)) > 0;
        return hasOtherWidth || (countsColumns && namesClasses);
    }

    /// <summary>
    /// The header 0, 1, 2, … that pandas writes for columns without names, with or without an empty corner over its
    /// index.
    /// </summary>
    public static bool IsNumbering(Sheet sheet, int row, int firstColumn, int rowsSampled)
    {
        bool hasCorner = sheet.Cell(row, firstColumn).IsEmpty;
        int start = firstColumn + (hasCorner ? 1 : 0);
        int width = sheet.Filled(row) - start;
        int end = Math.Min(sheet.Rows, row + rowsSampled);
        bool counts = width > 1 && Enumerable.Range(0, width).All(k => Whole(sheet.Cell(row, start + k)) == k);
        if (!counts || end == row + 1)
        {
            return false;
        }

        return hasCorner || Enumerable.Range(0, width).Any(IsOutOfPlace);

        bool IsOutOfPlace(int k)
        {
            var values = Enumerable.Range(row + 1, end - row - 1).Select(below => Whole(sheet.Cell(below, start + k)));
            return width >= TellingWidth ? !values.Contains(k) : values.All(value => value is null);
        }
    }

    private static long? Whole(ReadOnlySpan<char> cell) =>
        NumberText.TryParse(cell, '.', out double number) && double.IsInteger(number) ? (long)number : null;
}
