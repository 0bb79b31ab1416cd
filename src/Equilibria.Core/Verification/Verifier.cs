using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification.Checks;
using static System.FormattableString;

namespace Equilibria.Verification;

/// <summary>
/// Judges what a method has found, and is the only maker of <see cref="SolveStatus.Converged"/>. It uses no size that a
/// solver chose: every figure is set against the model's own terms at the point.
/// </summary>
internal static class Verifier
{
    /// <summary>A check gives null where it does not apply. The first that fails ends the list.</summary>
    private static readonly Func<Run, Verdict, CheckResult?>[] Checks =
    [
        FeasibilityCheck.Apply,
        ResidualCheck.Apply,
        DualityGapCheck.Apply,
        UnderflowCheck.Apply,
        BestResponseCheck.Apply,
        LeaderCheck.Apply,
        HeavyTails.Check,
    ];

    public static Verdict Verify(Run run, Candidate candidate)
    {
        using var _ = run.Counter.Checking();
        using var phase = run.Trace?.Phase("verification");
        var verdict = Examine(run, candidate);
        if (verdict.Refusal is not null && verdict.BetterResponses is null && candidate.Solution is { } solution)
        {
            verdict = ExamineRounded(run, candidate, solution) ?? verdict;
        }

        Decide(run, verdict);
        return verdict;
    }

    /// <summary>
    /// For a problem with one figure left to check: the duality gap of a matrix game or an SVM, or the last step of a
    /// fit.
    /// </summary>
    public static SolveStatus StatusOf(string name, double gap, double tolerance, Trace? trace = null)
    {
        trace?.Check(name, gap, tolerance);
        return gap <= tolerance ? SolveStatus.Converged : SolveStatus.Stopped;
    }

    /// <summary>The largest bound on a player's regret, over max(1, |cost|). Infinite if one is not known.</summary>
    public static double RelativeGap(double[]? bounds, double[]? costs)
    {
        if (bounds is null || costs is null)
        {
            return double.PositiveInfinity;
        }

        double[] gaps = Indices.Select(bounds.Length, p => bounds[p] / Math.Max(1, Math.Abs(costs[p])));
        return Kernels.AllFinite(gaps) ? Kernels.MaxAbs(gaps) : double.PositiveInfinity;
    }

    private static Verdict Examine(Run run, Candidate candidate)
    {
        var verdict = new Verdict(candidate);
        for (int k = 0; k < Checks.Length && verdict.Refusal is null; k++)
        {
            if (Checks[k](run, verdict) is { } check)
            {
                run.Trace?.Check(check.Name, check.Figure, check.Limit);
                verdict.Refusal = check.Passes ? null : check.Complaint();
            }
        }

        return verdict;
    }

    /// <summary>
    /// Where the solution is zero, a solver leaves noise, and a row of nothing but noise is not small beside its terms.
    /// So the point is tried with ever more of its smallest entries at zero, up to those within the tolerance of it.
    /// What passes is a solution in its own right, and is the one that is reported.
    /// </summary>
    private static Verdict? ExamineRounded(Run run, Candidate candidate, KktPoint solution)
    {
        const double Noise = 1e-14;
        double tolerance = solution.Tolerance;
        double[] levels = [Noise, Math.Sqrt(Noise * tolerance), tolerance, tolerance];
        var tried = solution;
        for (int k = 0; k < levels.Length; k++)
        {
            if (tried.Rounded(levels[k], leastNorm: k == levels.Length - 1 ? 1 : 0) is not { } rounded)
            {
                continue;
            }

            tried = rounded;
            run.Trace?.Restart("the checks are repeated with negligible entries at zero");
            var verdict = Examine(run, candidate with { Solution = rounded });
            if (verdict.Refusal is null || verdict.BetterResponses is not null)
            {
                return verdict;
            }
        }

        return null;
    }

    private static void Decide(Run run, Verdict verdict)
    {
        var candidate = verdict.Candidate;
        if (candidate.Error is not null && !run.StopsAtTolerance)
        {
            verdict.Status = SolveStatus.Completed;
            verdict.Warnings.AddRange(verdict.Refusal is null ? [] : [verdict.Refusal]);
            return;
        }

        verdict.Message = verdict.Refusal;
        if (verdict.Message is null && !run.StopsOnGapAlone && candidate.Error is var (error, shortfall))
        {
            run.Trace?.Check("half-width", error, run.Tolerance);
            verdict.Message = error <= run.Tolerance ? null : shortfall;
        }

        if (verdict.Message is null && run.Gap is { } wanted && candidate.Error is not null)
        {
            verdict.Gap = RelativeGap(verdict.RegretBounds, candidate.Costs);
            run.Trace?.Check("gap", verdict.Gap.Value, wanted);
            verdict.Message =
                verdict.Gap <= wanted
                    ? null
                    : Invariant($"the gap is not shown to be below {wanted:G3}: {candidate.Error.Shortfall}");
        }

        bool hasGrounds =
            candidate.Solution is not null
            || candidate.Basis is not null
            || verdict.Gap is not null
            || (run.Problem.IsSimulated && candidate.Error is not null);
        verdict.Message ??= hasGrounds ? null : "there is no solution to measure the point against";
        verdict.Status = verdict.Message is null ? SolveStatus.Converged : SolveStatus.Stopped;
    }
}
