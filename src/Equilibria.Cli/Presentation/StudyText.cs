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
    public static IEnumerable<string[]> Cells(List<StudyRow> rows)
    {
        string settings = rows[0].Setting == "" ? "" : "setting";
        string printed = rows.Exists(row => row.Printed is not null) ? "printed" : "";
        yield return [settings, "method", "samples", "mean", "95% interval", "median", printed];
        foreach (var (k, row) in rows.Index())
        {
            string setting = k > 0 && rows[k - 1].Setting == row.Setting ? "" : row.Setting;
            string mean = row.Mean is null ? "diverged" : Figures.Scientific(row.Mean);
            string interval = row.Low is null ? "" : $"{Figures.Scientific(row.Low)} .. {Figures.Scientific(row.High)}";
            yield return
            [
                setting,
                row.Method,
                Figures.Count(row.Samples),
                mean,
                interval,
                Figures.Scientific(row.Median),
                row.Printed ?? "",
            ];
        }
    }
}
