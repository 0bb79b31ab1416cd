using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Certificates;

/// <summary>
/// What each player could gain at a solution, where its problem is convex and nothing is sampled. By duality that is no
/// more than what the residuals are worth, so no search is needed.
/// </summary>
internal static class DualityGap
{
    public static double[] Of(Run run, KktSystem system, Iterate at, Scales scales)
    {
        var conditions = system.Conditions;
        var model = conditions.Model;
        double[] gaps = Understated(run, system, at.Point);
        for (int i = 0; i < conditions.FirstMultiplier; i++)
        {
            double move = Math.Min(scales.Point[i], system.Room(i, at.Point[i], at.Value[i]));
            if (model.Variables[i].HasOwner)
            {
                gaps[model.Variables[i].Owner] += Math.Abs(at.Value[i]) * move;
            }
        }

        // Slack that has a price could be used by its constraint's owner, or by anyone if that is shared.
        double shared = 0;
        for (int k = 0; k < model.Constraints.Length; k++)
        {
            int row = conditions.FirstMultiplier + k;
            double worth = Math.Max(0, at.Point[row] * at.Value[row]);
            if (model.Constraints[k].IsShared)
            {
                shared += worth;
            }
            else
            {
                gaps[model.Constraints[k].Owner] += worth;
            }
        }

        Kernels.Scale(1, gaps, shared);
        return gaps;
    }

    /// <summary>
    /// By how much each cost as it was stated exceeds the one that was solved, in which epigraphs stand for kinks.
    /// </summary>
    private static double[] Understated(Run run, KktSystem system, double[] z)
    {
        var lifted = system.Conditions.Programs;
        var excess = new double[run.Problem.Model.Players.Length];
        if (lifted == run.Problem.Programs)
        {
            return excess;
        }

        var solved = new double[excess.Length];
        run.Oracle.Mean(Quantity.Costs, z, run.Scenarios, excess);
        system.Evaluator(lifted.Mean(Quantity.Costs)).Evaluate(run.Scenarios, z, [], [], solved);
        for (int p = 0; p < excess.Length; p++)
        {
            excess[p] = Math.Max(0, excess[p] - solved[p]);
        }

        return excess;
    }
}
