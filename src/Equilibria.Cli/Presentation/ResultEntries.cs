using Equilibria.Data;
using Equilibria.Solving;

namespace Equilibria.Cli.Presentation;

/// <summary>A result as one flat list, for spreadsheets and for following an entry across a sweep.</summary>
internal static class ResultEntries
{
    private const string Columns = "kind,name,value,low,high,regret,status";

    public static IEnumerable<Entry> Of(SolveResult result) =>
        result.Status is SolveStatus.Infeasible or SolveStatus.Diverged
            ? []
            : result
                .Variables.Select(entry => new Entry("variable", entry.Key, entry.Value))
                .Concat(result.Multipliers.Select(entry => new Entry("multiplier", entry.Key, entry.Value)))
                .Concat(
                    result.Players.Select(entry => new Entry(
                        "objective",
                        entry.Key,
                        entry.Value.Objective,
                        entry.Value.Regret
                    ))
                )
                .Concat(result.Reports.Select(entry => new Entry("report", entry.Key, entry.Value)));

    /// <summary>
    /// At most so many entries of each kind, evenly spread, each with its estimate at every point of the sweep where it
    /// has one.
    /// </summary>
    public static List<Track> Tracks(Sweep sweep, int most)
    {
        var chosen = sweep
            .Results.Select(Of)
            .FirstOrDefault(entries => entries.Any(), [])
            .GroupBy(entry => entry.Kind)
            .SelectMany(kind => Figures.Spread([.. kind], most));
        var tracks = chosen.ToDictionary(
            entry => (entry.Kind, entry.Name),
            entry => new Track(entry.Kind, entry.Name, new Estimate?[sweep.Results.Count])
        );
        foreach (var (k, result) in sweep.Results.Index())
        {
            foreach (var entry in Of(result))
            {
                if (tracks.TryGetValue((entry.Kind, entry.Name), out var track))
                {
                    track.Estimates[k] = entry.Estimate;
                }
            }
        }

        return [.. tracks.Values];
    }

    public static void WriteCsv(SolveResult result, TextWriter writer)
    {
        writer.WriteLine(Columns);
        WriteRows(result, "", writer);
    }

    public static void WriteCsv(Sweep sweep, TextWriter writer)
    {
        writer.WriteLine($"{Csv.Text(sweep.Parameter)},{Columns}");
        foreach (var (value, result) in sweep.Values.Zip(sweep.Results))
        {
            WriteRows(result, Csv.Number(value) + ",", writer);
        }
    }

    /// <summary>
    /// Every row has the status, so that no number is read without it. A run without numbers gets one row for that.
    /// </summary>
    private static void WriteRows(SolveResult result, string prefix, TextWriter writer)
    {
        foreach (
            var (kind, name, (value, low, high), regret) in Of(result)
                .DefaultIfEmpty(new("", "", new(double.NaN, null, null)))
        )
        {
            writer.WriteLine(
                $"{prefix}{kind},{Csv.Text(name)},{Csv.Number(value)},{Csv.Number(low)},{Csv.Number(high)},{Csv.Number(regret)},{ResultJson.Name(result.Status)}"
            );
        }
    }

    internal sealed record Entry(string Kind, string Name, Estimate Estimate, double? Regret = null);

    internal sealed record Track(string Kind, string Name, Estimate?[] Estimates);
}
