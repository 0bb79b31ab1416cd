using static System.FormattableString;

namespace Equilibria.Cli.Presentation;

/// <summary>
/// Writes a run's log. Iterations and rounds are rows of a table, whose header is repeated after any other line.
/// </summary>
internal sealed class TraceText(TextWriter writer)
{
    private const int NameWidth = 18;
    private const int FigureWidth = 12;

    private string? header;
    private int iterations;
    private int rounds;

    public void Write(SolveEvent line)
    {
        if (line.Kind is SolveEventKind.Iteration or SolveEventKind.Round)
        {
            WriteRow(line, line.Kind == SolveEventKind.Round ? ++rounds : ++iterations);
            return;
        }

        header = null;
        writer.WriteLine(
            line.Kind switch
            {
                SolveEventKind.Size => $"size of the {line.Description}: "
                    + string.Join(", ", line.Figures.Select(count => Invariant($"{count.Key} {count.Value:N0}"))),
                SolveEventKind.Check => Check(line.Description, line.Figures["figure"], line.Figures["limit"]),
                SolveEventKind.Phase => Time(line.Description, line.Figures["seconds"]),
                _ => $"restart: {line.Description}",
            }
        );
    }

    /// <summary>For a phase that comes before the solve.</summary>
    public void WriteTime(string phase, double seconds) => writer.WriteLine(Time(phase, seconds));

    private static string Time(string phase, double seconds) => Invariant($"time for {phase}: {seconds:F3} s");

    private static string Check(string name, double figure, double limit) =>
        $"check of {name}: {Number(figure)}, limit {Number(limit)}, {(figure <= limit ? "passed" : "failed")}";

    private static string Number(double value) =>
        double.IsInteger(value) && Math.Abs(value) < 1e11 ? Invariant($"{value:F0}") : Invariant($"{value:0.00e+00}");

    private static string Row(string number, string name, IEnumerable<string> cells) =>
        $"{number, 5}  {name, -NameWidth}" + string.Concat(cells.Select(cell => cell.PadLeft(FigureWidth)));

    private void WriteRow(SolveEvent line, int number)
    {
        string wanted = Row(
            line.Kind == SolveEventKind.Round ? "round" : "iter",
            "",
            [.. line.Figures.Keys, "seconds"]
        );
        if (wanted != header)
        {
            writer.WriteLine(header = wanted);
        }

        writer.WriteLine(
            Row(
                Invariant($"{number}"),
                line.Description,
                [.. line.Figures.Values.Select(Number), Invariant($"{line.Seconds:F3}")]
            )
        );
    }
}
