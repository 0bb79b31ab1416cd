using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Cli.Presentation;

/// <summary>A result as one flat list, for spreadsheets and for following an entry across a sweep.</summary>
internal static class ResultEntries
{
    public const string Variable = "variable";
    public const string Recourse = "recourse";
    public const string Price = "price";
    public const string Multiplier = "multiplier";
    public const string Objective = "objective";
    public const string Report = "report";
    private const string Columns = "kind,name,value,low,high,regret,status";

    /// <summary>Where a model is infeasible or unbounded, the point at which the run ended means nothing.</summary>
    public static bool HasNumbers(SolveResult result) =>
        result.Status is not (SolveStatus.Infeasible or SolveStatus.Diverged);

    public static IEnumerable<Entry> Of(SolveResult result)
    {
        if (!HasNumbers(result))
        {
            return [];
        }

        var objectives = result.Players.Select(entry => new Entry(
            Objective,
            entry.Key,
            entry.Value.Objective,
            entry.Value.Regret
        ));
        return OfKind(Variable, result.Variables)
            .Concat(OfKind(Recourse, result.Recourse))
            .Concat(OfKind(Price, result.Prices))
            .Concat(OfKind(Multiplier, result.Multipliers))
            .Concat(objectives)
            .Concat(OfKind(Report, result.Reports));
    }

    /// <summary>
    /// At most so many entries of each kind, evenly spread, each with its estimate at every point of the sweep where it
    /// has one.
    /// </summary>
    public static List<Track> Tracks(Sweep sweep, int most)
    {
        var first = sweep.Results.Select(Of).FirstOrDefault(entries => entries.Any(), []);
        var chosen = first.GroupBy(entry => entry.Kind).SelectMany(kind => Figures.Spread([.. kind], most));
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
        writer.WriteLine(Columns + SlopeColumns(result));
        WriteRows(result, "", writer);
    }

    public static void WriteCsv(Sweep sweep, TextWriter writer)
    {
        var fullest = sweep.Results.MaxBy(result => result.Sensitivities.Count)!;
        writer.WriteLine($"{Csv.Text(sweep.Parameter)},{Columns}{SlopeColumns(fullest)}");
        foreach (var (value, result) in sweep.Values.Zip(sweep.Results))
        {
            WriteRows(result, Csv.Number(value) + ",", writer);
        }
    }

    private static IEnumerable<Entry> OfKind(string kind, IReadOnlyDictionary<string, Estimate> estimates) =>
        estimates.Select(entry => new Entry(kind, entry.Key, entry.Value));

    /// <summary>
    /// Every row has the status, so that no number is read without it. A run without numbers gets one row for that.
    /// </summary>
    private static void WriteRows(SolveResult result, string prefix, TextWriter writer)
    {
        var blank = new Entry("", "", Estimate.WithoutInterval(double.NaN));
        foreach (var (kind, name, (value, low, high), regret) in Of(result).DefaultIfEmpty(blank))
        {
            string numbers = string.Join(',', Csv.Number(value), Csv.Number(low), Csv.Number(high), Csv.Number(regret));
            writer.WriteLine(
                $"{prefix}{kind},{Csv.Text(name)},{numbers},{result.Status.Name()}{SlopeCells(result, kind, name)}"
            );
        }
    }

    private static string SlopeColumns(SolveResult result) =>
        string.Concat(
            result.Sensitivities.Keys.Select(parameter =>
                $",{Csv.Text($"slope below {parameter}")},{Csv.Text($"slope above {parameter}")}"
            )
        );

    private static string SlopeCells(SolveResult result, string kind, string name) =>
        string.Concat(
            result.Sensitivities.Values.Select(sensitivity =>
            {
                var slope = SensitivityText
                    .Kinds(sensitivity)
                    .First(each => each.Kind == kind)
                    .Slopes.GetValueOrDefault(name);
                return $",{Csv.Number(slope.Below)},{Csv.Number(slope.Above)}";
            })
        );

    internal sealed record Entry(string Kind, string Name, Estimate Estimate, double? Regret = null);

    internal sealed record Track(string Kind, string Name, Estimate?[] Estimates);
}
