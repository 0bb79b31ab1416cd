using Equilibria.Kkt.Leaders;
using Equilibria.Kkt.TwoStage;
using Equilibria.Problems;
using Equilibria.Reformulation.Leaders;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;
using Equilibria.Verification.Leaders;

namespace Equilibria.Api;

/// <summary>
/// A leader's objective along one of its decisions, with the followers solved again at each value and all other
/// decisions held.
/// </summary>
/// <param name="Leader">The leader.</param>
/// <param name="Decision">The variable.</param>
/// <param name="Chosen">Its value in the result.</param>
/// <param name="Values">Rising values around that.</param>
/// <param name="Objectives">
/// The objective at each; NaN where the followers have no equilibrium, or the leader's constraints are not met.
/// </param>
internal sealed record LeaderProfile(
    string Leader,
    string Decision,
    double Chosen,
    double[] Values,
    double[] Objectives
)
{
    /// <summary>A leader with more decisions is not shown by a few lines.</summary>
    private const int MostDecisions = 2;

    private const int MostLeaders = 4;

    private const int PointsOnEachSide = 20;

    /// <summary>A picture needs no more scenarios than this.</summary>
    private const int MostScenarios = 512;

    /// <summary>None unless the result is an answer to a model with leaders.</summary>
    public static List<LeaderProfile> Of(Problem problem, SolveResult result)
    {
        var stated = problem.Model;
        if (!stated.HasLeaders || !result.Status.IsAnswer())
        {
            return [];
        }

        var run = new Run(problem, new SolveOptions { Seed = result.Seed });
        double[] x = Array.ConvertAll(stated.Variables, variable => result.Figure(variable.Name).Value);
        var equivalent = new DeterministicEquivalent(
            problem,
            new(ScenariosOf(run), SampleAverage.BandwidthFor(MostScenarios)),
            x
        );
        var followers = new Followers(equivalent.Model, run);
        var profiles = new List<LeaderProfile>();
        foreach (int player in followers.Hierarchy.Leaders.Take(MostLeaders))
        {
            var leader = new LeaderProblem(followers, player);
            bool hasRecourse = Array.Exists(stated.Variables, variable =>
                variable.Owner == player && variable.IsRecourse
            );
            foreach (int decision in hasRecourse || leader.Decisions.Length > MostDecisions ? [] : leader.Decisions)
            {
                profiles.Add(Along(leader, decision, followers.System.Extend(equivalent.Expand(x))));
            }
        }

        return profiles;
    }

    private static Scenarios? ScenariosOf(Run run)
    {
        var problem = run.Problem;
        if (problem.IsSampled)
        {
            return Scenarios.Of(
                problem.Model,
                problem.UsedSources,
                SampleSet.Scrambled(run.Key(Purpose.Outcomes), MostScenarios, SamplePlan.Plain)
            );
        }

        return problem.TwoStage is null ? null : Scenarios.All(problem).Thinned(MostScenarios);
    }

    private static LeaderProfile Along(LeaderProblem leader, int decision, double[] z)
    {
        var model = leader.Followers.Model;
        var variable = model.Variables[decision];
        double chosen = z[decision];
        double width = variable.Upper - variable.Lower;
        double reach = chosen != 0 ? Math.Abs(chosen) : (width <= Problem.ModestWidth ? width / 2 : 1);
        double below = Math.Min(reach, chosen - variable.Lower) / PointsOnEachSide;
        double above = Math.Min(reach, variable.Upper - chosen) / PointsOnEachSide;
        double[] values =
        [
            .. Indices
                .Select(2 * PointsOnEachSide + 1, k =>
                    chosen + (k - PointsOnEachSide) * (k < PointsOnEachSide ? below : above)
                )
                .Distinct(),
        ];
        double sign = model.Players[leader.Player].Maximizes ? -1 : 1;
        double[] objectives = Array.ConvertAll(values, value =>
        {
            double[] start = [.. z];
            start[decision] = value;
            var found = leader.Try(start);
            z = found?.Point ?? z;
            return found is { IsFeasible: true } ? sign * found.Cost : double.NaN;
        });
        return new(leader.Name, variable.Name, chosen, values, objectives);
    }
}
