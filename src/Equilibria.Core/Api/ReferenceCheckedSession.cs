using Equilibria.Algorithms;
using Equilibria.Kkt;
using Equilibria.Problems;
using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria.Api;

/// <summary>
/// For a method that cannot see its own error. Its point is set against a <see cref="ReferenceSolution"/> each time the
/// evaluations have doubled, and at the end.
/// </summary>
internal class ReferenceCheckedSession(Run run, Method method) : SolveSession(run, method)
{
    /// <summary>
    /// Without a budget, a method that may never reach the tolerance is stopped after about this many instructions.
    /// </summary>
    private const double DefaultWork = 3e10;

    /// <summary>The instructions of a step beside its sample, and of a projection that is a Newton solve.</summary>
    private const double CostOfStep = 50;

    private const double CostOfSolvedProjection = 50_000;

    /// <summary>The comparison that has ended the run.</summary>
    private Comparison? last;

    public override SolveProgress Progress
    {
        get
        {
            double fraction = Run.HasBudget
                ? Method.Progress
                : SolveProgress.FractionAt(Log.CheckedError, Run.Tolerance);
            return new(fraction, Run.Evaluations, Log.CheckedError);
        }
    }

    public override bool Advance(int steps)
    {
        for (int step = 0; step < steps && last is null; step++)
        {
            if (!Step())
            {
                return false;
            }

            if (Run.Evaluations >= Log.NextCheck && Run.StopsAtTolerance)
            {
                Check();
            }
        }

        return last is null;
    }

    public override Finding Conclude(Ending ending)
    {
        var finding = last?.Finding ?? Unjudged(ending);
        if (ending.IsInterruption() || finding.Status == SolveStatus.Diverged)
        {
            return finding;
        }

        var comparison = last ?? Locate();
        return comparison.HasNoSolution ? comparison.Finding : Verify(comparison, Shortfall());
    }

    /// <summary>The method's own point, of which nothing is claimed.</summary>
    protected virtual Finding Unjudged(Ending ending) => Method.Conclude(ending);

    protected virtual Comparison Compare() => ReferenceSolution.Locate(Run, Method.Point);

    protected virtual Finding Verify(Comparison comparison, string shortfall)
    {
        var finding = comparison.Verified(Run, shortfall, searchesResponses: true);
        using var _ = Run.Counter.Checking();
        finding.NoteMonotonicity(Run);
        return finding;
    }

    private void Check()
    {
        var comparison = Locate();
        Log.NextCheck = 2 * Run.Evaluations;
        double costOfEvaluation =
            Run.Oracle.SampleCost
            + CostOfStep
            + (ConvexRegion.Of(Run.Problem).ProjectsBySolving ? CostOfSolvedProjection : 0);
        bool isExhausted = !Run.HasBudget && Log.NextCheck * costOfEvaluation > DefaultWork;
        if (comparison.Error <= Run.Tolerance || comparison.HasNoSolution || isExhausted)
        {
            last = comparison;
        }
    }

    private Comparison Locate()
    {
        var comparison = Compare();
        Log.CheckedError = comparison.Error;
        Log.Record(Run.Evaluations, comparison.Error);
        Run.Trace?.Round(
            "comparison",
            ("samples", Run.Evaluations),
            ("residual", comparison.Finding.Residual ?? double.NaN),
            ("error", comparison.Error)
        );
        return comparison;
    }

    private string Shortfall()
    {
        string limit = Run.HasBudget ? "the budget of samples" : "the default limit on samples";
        string error = double.IsFinite(Log.CheckedError)
            ? Invariant($"; the error is up to {Log.CheckedError:G2}")
            : "";
        return $"{limit} was spent before the tolerance was met{error}";
    }
}
