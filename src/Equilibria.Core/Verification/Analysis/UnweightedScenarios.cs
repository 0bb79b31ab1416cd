using Equilibria.Kkt.TwoStage;
using Equilibria.Modeling;
using Equilibria.Reformulation.TwoStage;
using static System.FormattableString;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Finds the scenarios to which a risk-averse player gives no weight.
/// </summary>
internal static class UnweightedScenarios
{
    /// <summary>A weight below this fraction of its typical size is none.</summary>
    private const double NoWeight = 1e-9;

    /// <summary>
    /// A warning for each player whose recourse counts only through a cvar, and so not at all outside its tail.
    /// </summary>
    public static IEnumerable<string> Warnings(ScenarioModel scenario, ScenarioPoint point)
    {
        var model = scenario.Model;
        var risks = Indices.Where(model.Constraints.Length, k => model.Constraints[k].Role == Role.CvarExcess);
        foreach (
            var own in risks.GroupBy(k => model.Constraints[k].Owner).Where(own => scenario.WeighsOnlyTails(own.Key))
        )
        {
            int[] places = [.. own.Select(scenario.Conditions.PlaceOfMultiplier)];
            double usual = places.Sum(point.Mean);
            double fraction = 0;
            for (int row = 0; row < point.Scenarios.Count; row++)
            {
                bool isIgnored = Array.TrueForAll(places, place => point.At(place, row) <= NoWeight * usual);
                fraction += isIgnored ? point.Scenarios.Weights[row, 0] : 0;
            }

            if (fraction > 0)
            {
                yield return $"the objective of {model.Players[own.Key].Name} gives no weight to "
                    + Invariant($"{100 * fraction:G3}% of the scenarios, which lie outside its cvar's tail, ")
                    + "so other recourse there would do as well; add a small share of the mean to settle it";
            }
        }
    }
}
