using Equilibria.Data;

namespace Equilibria.Cli.Presentation;

/// <summary>
/// A result's scenarios, a row for each. A scenario without a feasible recourse has empty cells there.
/// </summary>
internal static class ScenarioCsv
{
    public static void Write(ScenarioTable scenarios, TextWriter writer)
    {
        double[][] columns = Indices.Select(scenarios.ColumnNames.Count, scenarios.ColumnAt);
        writer.WriteLine("scenario," + string.Join(',', scenarios.ColumnNames.Select(Csv.Text)));
        for (int row = 0; row < scenarios.RowCount; row++)
        {
            writer.Write(Csv.Number(row + 1));
            foreach (double[] column in columns)
            {
                writer.Write(',');
                writer.Write(Csv.Number(column[row]));
            }

            writer.WriteLine();
        }
    }
}
