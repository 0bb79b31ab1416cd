using Equilibria.Data;
using Equilibria.Running;

namespace Equilibria.Certificates;

/// <summary>Claims no interval where a mean's variance looks infinite, and says why.</summary>
internal static class HeavyTails
{
    private const int MostNamed = 8;
    private const string Cause = "tails so heavy that the variance looks infinite, and samples cannot settle";

    /// <summary>
    /// The finding for a point at which the run's map has been planned for, if that map is such a mean.
    /// </summary>
    public static Finding? OfMap(Run run, double[] point)
    {
        if (run.MapPlanner.Unsettled() is not { } isUnsettled)
        {
            return null;
        }

        var names = run.Problem.VariableNames.Where((_, i) => isUnsettled[i]).ToList();
        var finding = new Finding(run.StopsAtTolerance ? SolveStatus.Stopped : SolveStatus.Completed, point);
        finding.Withdraw($"the map has {Cause} {Spelling.List(names, MostNamed)}");
        return finding;
    }

    /// <summary>Withdraws the intervals of such objectives and reports.</summary>
    public static void Examine(Run run, Finding finding)
    {
        if (finding.Outcomes is not { } outcomes || run.OutcomePlanner.Unsettled() is not { } isUnsettled)
        {
            return;
        }

        var model = run.Problem.Model;
        string[] all = [.. model.Players.Select(player => player.Name), .. model.Reports.Select(report => report.Name)];
        var names = new List<string>();
        foreach (int k in Enumerable.Range(0, all.Length).Where(k => isUnsettled[k]))
        {
            outcomes[k] = Estimate.WithoutInterval(outcomes[k].Value);
            names.Add(all[k]);
        }

        finding.Warnings.Add($"no interval is given for {Spelling.List(names, MostNamed)}: there are {Cause} the mean");
    }
}
