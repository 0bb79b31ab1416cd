using Equilibria.Studies;

namespace Equilibria.Cli.Presentation;

internal static class StudyText
{
    public static void Write(StudyResult result, TextWriter writer)
    {
        foreach (var study in result.Rows.GroupBy(row => row.Study))
        {
            var table = new TextTable(textColumns: 2);
            table.Add(Caption(study.First()));
            foreach (string[] row in Cells([.. study]))
            {
                table.Add(row);
            }

            table.Add("");
            table.Write(writer);
        }

        writer.WriteLine($"{Figures.Show(result.Seconds, 3)} s, seed {result.Seed}");
    }

    public static string Caption(StudyRow row) =>
        $"{row.Study}: {row.Measure} from the solution, over {Figures.Count(row.Replications)} replications";

    /// <summary>One study's table, with its header first.</summary>
    public static IEnumerable<string[]> Cells(List<StudyRow> rows) =>
        rows.Select(
                (row, k) =>
                    new[]
                    {
                        k > 0 && rows[k - 1].Setting == row.Setting ? "" : row.Setting,
                        row.Method,
                        Figures.Count(row.Samples),
                        row.Mean is null ? "diverged" : Figures.Scientific(row.Mean),
                        row.Low is null ? "" : $"{Figures.Scientific(row.Low)} .. {Figures.Scientific(row.High)}",
                        Figures.Scientific(row.Median),
                        row.Printed ?? "",
                    }
            )
            .Prepend([
                rows[0].Setting == "" ? "" : "setting",
                "method",
                "samples",
                "mean",
                "95% interval",
                "median",
                rows.Exists(row => row.Printed is not null) ? "printed" : "",
            ]);
}
