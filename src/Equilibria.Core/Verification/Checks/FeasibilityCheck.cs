using Equilibria.Kkt.TwoStage;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Verification.Checks;

/// <summary>
/// The largest violation of a constraint as the model states it, over the size of that constraint's terms.
/// </summary>
internal static class FeasibilityCheck
{
    public static CheckResult? Apply(Run run, Verdict verdict)
    {
        var model = run.Problem.Model;
        ConstraintData[] constraints = [.. model.Constraints, .. model.MovingBounds];
        if (verdict.Candidate.Solution is not { } point || constraints.Length == 0)
        {
            return null;
        }

        var excesses = point.Excesses();
        var plan = TermPlan.OfConstraints(point.Layout, model);
        var sizes = new TermEvaluator(point, plan).Evaluate(perScenario: excesses.Rows > 1 ? constraints.Length : 0);
        var worst = new Maximum();
        var row = new double[constraints.Length];
        for (int scenario = 0; scenario < excesses.Rows; scenario++)
        {
            excesses.ReadRow(scenario, row);
            for (int k = 0; k < row.Length; k++)
            {
                int entry = scenario * row.Length + k;
                worst.Offer(Maximum.Ratio(constraints[k].Violation(row[k]), sizes[entry].Padded), entry);
            }
        }

        return new("feasibility", worst.Value, Math.Max(SolverSettings.FeasibilityTolerance, point.Tolerance), () =>
        {
            var constraint = constraints[worst.Index % row.Length];
            string scenario = constraint.IsRecourse ? ScenarioNames.Label(worst.Index / row.Length) : "";
            return $"the constraint {constraint.Name}{scenario} is not met";
        });
    }
}
