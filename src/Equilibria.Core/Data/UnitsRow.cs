using System.Buffers;

namespace Equilibria.Data;

/// <summary>Tells a row of units under a header from a row of data with a slip in it.</summary>
internal static class UnitsRow
{
    private const int LongestUnit = 24;

    private static readonly SearchValues<char> Marks = SearchValues.Create("/%°$€£¥²³^");

    /// <summary>Units that are written without a bracket or a mark.</summary>
    private static readonly string[] Bare = (
        "W kW MW GW Wh kWh MWh GWh TWh J kJ MJ GJ TJ PJ V kV A MVA pu Hz "
        + "mg g kg t kt Mt lb mm cm m km ft mi l ml m2 m3 ha ms s sec min h hr hours d days yr years "
        + "K C F degC deg Pa hPa kPa bar EUR USD GBP CHF JPY CNY units pcs"
    ).Split(' ');

    /// <summary>
    /// Whether a row has no number over any column of numbers, and at least half of the words that it has there are
    /// units.
    /// </summary>
    public static bool IsAt(Sheet sheet, int row, int rowsSampled)
    {
        int words = 0;
        int units = 0;
        for (int column = 0; column < sheet.Count(row); column++)
        {
            var cell = sheet.Cell(row, column);
            if (NumberText.IsNumber(cell))
            {
                return false;
            }

            if (!NumberText.IsMissing(cell) && IsOverNumbers(sheet, row, column, rowsSampled))
            {
                words++;
                units += IsUnit(cell) ? 1 : 0;
            }
        }

        return units > 0 && 2 * units >= words;
    }

    private static bool IsOverNumbers(Sheet sheet, int row, int column, int rowsSampled)
    {
        int numbers = 0;
        for (int below = row + 1; below < Math.Min(sheet.Rows, row + rowsSampled); below++)
        {
            int vote = NumberText.Vote(sheet.Cell(below, column));
            if (vote < 0)
            {
                return false;
            }

            numbers += vote;
        }

        return numbers > 0;
    }

    /// <summary>A spreadsheet's errors, such as #DIV/0!, have marks too, and so has a mangled number.</summary>
    private static bool IsUnit(ReadOnlySpan<char> cell)
    {
        if (cell.Length > LongestUnit || cell[0] == '#' || char.IsAsciiDigit(cell[0]))
        {
            return false;
        }

        return cell is ['[', .., ']'] or ['(', .., ')'] || cell.ContainsAny(Marks) || Bare.Contains(cell.ToString());
    }
}
