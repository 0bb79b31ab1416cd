using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Verification;
using Equilibria.Verification.Checks;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>Turns a point of the followers and their leaders into a finding about the stated model.</summary>
internal sealed class LeaderFindings(Run run, DeterministicEquivalent equivalent, Followers followers)
{
    /// <summary>For a point that was not verified.</summary>
    public Finding Unverified(SolveStatus status, double[] z, string? message)
    {
        var finding = Read(status, z, []);
        finding.Message = message;
        return finding;
    }

    /// <summary>For a point that the verifier has judged.</summary>
    /// <param name="verdict">Its verdict on the followers and the leaders' claims.</param>
    /// <param name="isExhaustive">Whether every leader's search has proved its decision best.</param>
    public Finding Of(Verdict verdict, bool isExhaustive)
    {
        var claims = verdict.Candidate.Leaders;
        var finding = Read(SolveStatus.Stopped, verdict.Candidate.Solution!.Entries, claims);
        finding.Regrets = Regrets(verdict);
        finding.Residual = verdict.Residual;
        finding.Warnings.AddRange(verdict.Warnings);
        finding.Undetermined =
        [
            .. verdict.Undetermined.Select(i => equivalent.Origins[i]).Where(i => i >= 0).Distinct(),
        ];
        bool isProved = isExhaustive && verdict.Optimality == Optimality.Global;
        finding.Algorithm = isProved ? $"{AutoMethod.Describe(run.Problem)}, with branch and bound" : null;
        finding.Apply(Verifier.Verify(run, new Candidate { Basis = verdict, IsConvex = isProved }));
        if (claims.Length > 1 && !finding.IsVerified)
        {
            finding.Message += "; several leaders may have no equilibrium";
        }

        return finding;
    }

    private double[] Regrets(Verdict verdict)
    {
        double[] regrets = Kernels.Filled(equivalent.Model.Players.Length, double.NaN);
        for (int p = 0; p < verdict.Regrets?.Length; p++)
        {
            regrets[followers.Hierarchy.FollowingPlayers[p]] = verdict.Regrets[p];
        }

        for (int k = 0; k < verdict.LeaderRegrets.Count; k++)
        {
            regrets[followers.Hierarchy.Leaders[k]] = verdict.LeaderRegrets[k];
        }

        return regrets[..run.Problem.Model.Players.Length];
    }

    private Finding Read(SolveStatus status, double[] z, LeaderClaim[] claims)
    {
        var (model, hierarchy) = (equivalent.Model, followers.Hierarchy);
        int n = model.Variables.Length;
        double[] point = [.. z[..n], .. new double[model.Constraints.Length]];
        Place(hierarchy.FollowingConstraints, followers.System.Conditions.Stated(z)[n..]);
        foreach (var (leader, stationary, _) in claims)
        {
            if (stationary is not null)
            {
                Place(hierarchy.ConstraintsOf(leader.Player), leader.Program.Multipliers(stationary));
            }
        }

        var byScenario = equivalent.ByScenario(point);
        double[] figures = byScenario?.Figures(run.Problem.TwoStage!)
            ?? [.. point, .. equivalent.Outcomes(z[..n], run.Pool)];
        return Finding.OfFigures(run.Problem, status, figures, byScenario);

        void Place(int[] constraints, double[] multipliers)
        {
            for (int k = 0; k < constraints.Length; k++)
            {
                point[n + constraints[k]] = multipliers[k];
            }
        }
    }
}
