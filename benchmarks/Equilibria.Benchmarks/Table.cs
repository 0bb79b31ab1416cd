using System.Globalization;

namespace Equilibria.Benchmarks;

/// <summary>Markdown tables on the standard output.</summary>
internal static class Table
{
    public static void Header(params string[] names)
    {
        Console.WriteLine();
        Row(names);
        Row([.. names.Select(_ => "---")]);
    }

    public static void Row(params object[] cells) => Console.WriteLine($"| {string.Join(" | ", cells.Select(Text))} |");

    private static object Text(object cell) =>
        cell switch
        {
            double.NaN => "not reached",
            double number and >= 100 and < 1e6 => number.ToString("F0", CultureInfo.InvariantCulture),
            double number => number.ToString("G3", CultureInfo.InvariantCulture),
            _ => cell,
        };
}
