using Equilibria.Certificates;
using Equilibria.Methods;
using Equilibria.Newton;
using Equilibria.Running;
using static System.FormattableString;

namespace Equilibria.Solving;

/// <summary>
/// For a method that cannot see its own error. Its point is set against a <see cref="Reference"/> each time the
/// evaluations have doubled, and at the end.
/// </summary>
internal class RefereedSession(Run run, Method method) : SolveSession(run, method)
{
    /// <summary>
    /// Without a budget, a method that may never reach the tolerance is stopped after about this many instructions.
    /// </summary>
    private const double DefaultWork = 3e10;

    /// <summary>The instructions of a step beside its sample, and of a projection that is a Newton solve.</summary>
    private const double CostOfStep = 50;

    private const double CostOfSolvedProjection = 50_000;

    private Finding? verdict;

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
        for (int step = 0; step < steps && verdict is null; step++)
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

        return verdict is null;
    }

    public override Finding Conclude(Ending ending)
    {
        var finding = verdict ?? Unjudged(ending);
        if (ending.IsInterruption() || finding.Status == SolveStatus.Diverged)
        {
            return finding;
        }

        finding = verdict ?? Locate();
        if (finding.Status is SolveStatus.Diverged or SolveStatus.Infeasible)
        {
            return finding;
        }

        if (!Run.StopsAtTolerance)
        {
            finding.Status = SolveStatus.Completed;
        }

        if (finding.Status == SolveStatus.Stopped)
        {
            finding.Message = Shortfall();
        }

        Certify(finding);
        return finding;
    }

    /// <summary>The method's own point, of which nothing is claimed.</summary>
    protected virtual Finding Unjudged(Ending ending) => Method.Conclude(ending);

    /// <summary>Returns the finding, and the point's relative error; infinite if that is unknown.</summary>
    protected virtual (Finding Finding, double Error) Judge() => Reference.Locate(Run, Method.Point);

    protected virtual void Certify(Finding finding)
    {
        using var _ = Run.Meter.Checking();
        Certificate.Examine(Run, finding, Math.Max(Log.CheckedError, Run.ExactTolerance));
    }

    private void Check()
    {
        var finding = Locate();
        Log.NextCheck = 2 * Run.Evaluations;
        double costOfEvaluation =
            Run.Oracle.SampleCost + CostOfStep + (Run.Problem.Set().ProjectsBySolving ? CostOfSolvedProjection : 0);
        bool isExhausted = !Run.HasBudget && Log.NextCheck * costOfEvaluation > DefaultWork;
        if (finding.Status != SolveStatus.Stopped || isExhausted)
        {
            verdict = finding;
        }
    }

    private Finding Locate()
    {
        var (finding, error) = Judge();
        Log.CheckedError = error;
        Log.Record(Run.Evaluations, error);
        return finding;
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
