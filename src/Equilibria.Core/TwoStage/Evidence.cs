using Equilibria.Modeling;
using Equilibria.Modeling.TwoStage;
using static System.FormattableString;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.TwoStage;

/// <summary>
/// What a solved system says of the model as it was stated: its constraints, the regrets, the weights of risk.
/// </summary>
internal static class Evidence
{
    /// <summary>
    /// The stated constraints must hold to this share of their terms, or to the tolerance if that is looser.
    /// </summary>
    private const double ConstraintSlack = 1e-7;

    /// <summary>A weight below this share of its natural size is none.</summary>
    private const double NoWeight = 1e-9;

    /// <summary>
    /// The conditions hold other forms of the constraints, so they are checked again as they were stated.
    /// </summary>
    public static string? MissedConstraint(ScenarioModel model, ScenarioSystem solved, double tolerance)
    {
        ConstraintData[] constraints = [.. model.Stated.Constraints, .. model.Stated.MovingBounds];
        var excesses = solved.Point.Evaluate(model.Excesses);
        double share = Math.Max(ConstraintSlack, tolerance);
        for (int k = 0; k < constraints.Length; k++)
        {
            int place = solved.Conditions.PlaceOfMultiplier(k);
            var (stage, i) = solved.Locate(place);
            for (int row = 0; row < stage.Scale.Rows; row++)
            {
                if (!(constraints[k].Violation(excesses[row, k]) <= share * stage.Scale[row, i]))
                {
                    return constraints[k].Name + (constraints[k].IsRecourse ? ScenarioNames.Label(row) : "");
                }
            }
        }

        return null;
    }

    /// <summary>
    /// What each stated player could gain in both stages, where its problem is convex. By duality that is no more than
    /// what the residuals are worth, plus what its stated cost exceeds the lifted one by.
    /// </summary>
    public static double[] Regrets(ScenarioModel model, ScenarioSystem solved, ReadOnlySpan<double> costs)
    {
        var conditions = solved.Conditions;
        var lifted = solved.Point.Evaluate(model.LiftedCosts);
        var regrets = new double[lifted.Columns];
        for (int p = 0; p < model.Stated.Players.Length; p++)
        {
            regrets[p] = Math.Max(0, costs[p] - lifted.Mean(p, solved.Scenarios.Weights));
        }

        for (int i = 0; i < conditions.FirstMultiplier; i++)
        {
            if (conditions.Model.Variables[i].HasOwner)
            {
                regrets[conditions.Model.Variables[i].Owner] += Worth(solved, conditions.PlaceOfVariable(i));
            }
        }

        // Slack that has a price could be used by its constraint's owner, or by anyone if that is shared.
        double shared = 0;
        for (int k = 0; k < conditions.Model.Constraints.Length; k++)
        {
            var constraint = conditions.Model.Constraints[k];
            (constraint.IsShared ? ref shared : ref regrets[constraint.Owner]) += Worth(
                solved,
                conditions.PlaceOfMultiplier(k)
            );
        }

        return Indices.Select(model.Stated.Players.Length, p => regrets[p] + shared);
    }

    /// <summary>
    /// A warning for each player whose recourse counts only through a cvar, and so not at all outside its tail.
    /// </summary>
    public static IEnumerable<string> Unweighted(ScenarioModel scenario, ScenarioPoint point)
    {
        var model = scenario.Model;
        var risks = Indices.Where(model.Constraints.Length, k =>
            model.Constraints[k].Name == RiskLifting.Weight && model.Constraints[k].IsRecourse
        );
        foreach (
            var own in risks.GroupBy(k => model.Constraints[k].Owner).Where(own => scenario.WeighsOnlyTails(own.Key))
        )
        {
            int[] places = [.. own.Select(scenario.Conditions.PlaceOfMultiplier)];
            double usual = places.Sum(point.Mean);
            double share = 0;
            for (int row = 0; row < point.Scenarios.Count; row++)
            {
                bool isIgnored = Array.TrueForAll(places, place => point.At(place, row) <= NoWeight * usual);
                share += isIgnored ? point.Scenarios.Weights[row, 0] : 0;
            }

            if (share > 0)
            {
                yield return $"the objective of {model.Players[own.Key].Name} gives no weight to "
                    + Invariant($"{100 * share:G3}% of the scenarios, which lie outside its cvar's tail, ")
                    + "so other recourse there would do as well; add a small share of the mean to settle it";
            }
        }
    }

    /// <summary>The mean of a row's value times how far its unknown could usefully move.</summary>
    private static double Worth(ScenarioSystem solved, int place)
    {
        var (stage, i) = solved.Locate(place);
        var sum = Lane.Zero;
        for (int group = 0; group < (stage == solved.First ? 1 : stage.Point.Groups); group++)
        {
            var z = stage.Point[group][i];
            var value = stage.Value[group][i];
            var move = Vector.Min(stage.SizeOf(i, z), stage.Room(i, z, value));
            var worth = Vector.Abs(value) * move;
            sum += stage == solved.First ? worth / Lane.Count : worth * solved.Scenarios.Weights[group][0];
        }

        return Vector.Sum(sum);
    }
}
