using Equilibria.Solving;

namespace Equilibria.Cli.Presentation;

/// <summary>A result as a table for the terminal. A long section shows its two ends and its range.</summary>
internal static class SolveText
{
    private const int MostRows = 40, EndRows = 8;

    public static void Write(SolveResult result, TextWriter writer)
    {
        writer.WriteLine($"{ResultJson.Name(result.Status)}: {result.Method} ({result.Algorithm})");
        writer.WriteLine($"{Figures.Count(result.Evaluations)} evaluations in {Figures.Show(result.Seconds, 2)} s, seed {result.Seed}" + (result.Residual is null ? "" : $", residual {Figures.Show(result.Residual, 2)}"));
        if (result.Status is SolveStatus.Infeasible or SolveStatus.Diverged) return;
        var table = new TextTable();
        Section(table, "variable", "value", result.Variables, estimate => estimate);
        Section(table, "multiplier", "value", result.Multipliers, estimate => estimate);
        Section(table, "player", "objective", result.Players, player => player.Objective, player => Figures.Show(player.Regret, 2));
        Section(table, "report", "value", result.Reports, estimate => estimate);
        table.Write(writer);
    }

    private static void Section<T>(TextTable table, string title, string heading, IReadOnlyDictionary<string, T> entries, Func<T, Estimate> estimate, Func<T, string>? regret = null)
    {
        if (entries.Count == 0) return;
        double least = double.PositiveInfinity, greatest = double.NegativeInfinity;
        bool uncertain = false;
        foreach (var entry in entries.Values)
        {
            var (value, low, high) = estimate(entry);
            (least, greatest, uncertain) = (Math.Min(least, value), Math.Max(greatest, value), uncertain || low is null || low != high);
        }
        table.Add("");
        table.Add(title, heading, uncertain ? "95% interval" : "", regret is null ? "" : "regret");
        int row = 0;
        foreach (var (name, entry) in entries)
        {
            if (entries.Count <= MostRows || row < EndRows || row >= entries.Count - EndRows)
                table.Add(name, Figures.Show(estimate(entry).Value, uncertain ? 6 : 8), Figures.Interval(estimate(entry)), regret?.Invoke(entry) ?? "");
            else if (row == EndRows) table.Add($"… {Figures.Count(entries.Count - 2 * EndRows)} more; all lie from {Figures.Show(least)} to {Figures.Show(greatest)} (--json and --output list them)");
            row++;
        }
    }
}
