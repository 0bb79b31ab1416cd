namespace Equilibria.Cli.Presentation;

/// <summary>A result as tables for people to read. A long section shows its two ends and its range.</summary>
internal static class SolveText
{
    private const int MostRows = 40;
    private const int EndRows = 6;
    private const int UncertainDigits = 6;
    private const int ExactDigits = 8;

    public static void Write(SolveResult result, TextWriter writer)
    {
        string how = result.Algorithm.Length > 0 ? $" ({result.Algorithm})" : "";
        writer.WriteLine($"{result.Status.Name()}: {result.Method}{how}");
        writer.WriteLine(Effort(result));
        if (result.Optimality == Optimality.Local)
        {
            writer.WriteLine("optimality: local, since some player's problem is not proved convex");
        }

        if (!ResultEntries.HasNumbers(result))
        {
            return;
        }

        var table = new TextTable();
        var slopes = result.Sensitivities.Select(entry => SensitivityText.Cells(entry.Key, entry.Value));
        foreach (var section in Sections(result).Concat(slopes))
        {
            bool hasEntries = section.Count > 1;
            if (hasEntries)
            {
                table.Add("");
                section.ForEach(table.Add);
            }
        }

        table.Write(writer);
    }

    public static string Effort(SolveResult result) =>
        $"{Figures.Count(result.Evaluations)} evaluations in {Figures.Show(result.Seconds, 2)} s, seed {result.Seed}"
        + (result.Residual is null ? "" : $", residual {Figures.Show(result.Residual, 2)}");

    /// <summary>
    /// The cells of the variables, recourse, prices, multipliers, players and reports, each with its header first.
    /// </summary>
    public static List<string[]>[] Sections(SolveResult result) =>
        [
            Section("variable", "value", result.Variables, estimate => estimate),
            Section("recourse", "mean", result.Recourse, estimate => estimate),
            Section("price", "mean", result.Prices, estimate => estimate),
            Section("multiplier", "value", result.Multipliers, estimate => estimate),
            Section(
                "player",
                "objective",
                result.Players,
                player => player.Objective,
                player =>
                    Figures.Show(player.Regret, 2)
                    + (player.RegretHigh is { } bound ? $" (at most {Figures.Show(bound, 2)})" : "")
            ),
            Section("report", "value", result.Reports, estimate => estimate),
        ];

    private static List<string[]> Section<T>(
        string title,
        string heading,
        IReadOnlyDictionary<string, T> entries,
        Func<T, Estimate> estimate,
        Func<T, string>? regret = null
    )
    {
        double least = double.PositiveInfinity;
        double greatest = double.NegativeInfinity;
        bool uncertain = false;
        foreach (var entry in entries.Values)
        {
            var (value, low, high) = estimate(entry);
            least = Math.Min(least, value);
            greatest = Math.Max(greatest, value);
            uncertain |= low is null || low != high;
        }

        List<string[]> rows =
        [
            [title, heading, uncertain ? "95% interval" : "", regret is null ? "" : "regret"],
        ];
        int row = 0;
        foreach (var (name, entry) in entries)
        {
            if (entries.Count <= MostRows || row < EndRows || row >= entries.Count - EndRows)
            {
                rows.Add([
                    name,
                    Figures.Show(estimate(entry).Value, uncertain ? UncertainDigits : ExactDigits),
                    Figures.Interval(estimate(entry)),
                    regret?.Invoke(entry) ?? "",
                ]);
            }
            else if (row == EndRows)
            {
                rows.Add([
                    $"… {Figures.Count(entries.Count - 2 * EndRows)} more; "
                        + $"all lie from {Figures.Show(least)} to {Figures.Show(greatest)}",
                ]);
            }

            row++;
        }

        return rows;
    }
}
