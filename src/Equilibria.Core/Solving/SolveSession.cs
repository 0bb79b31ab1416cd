using Equilibria.Certificates;
using Equilibria.Methods;
using Equilibria.Methods.Auto;
using Equilibria.Newton;
using Equilibria.Running;
using static System.FormattableString;

namespace Equilibria.Solving;

/// <summary>
/// One method on one problem, as the loop runs it: counts its steps, records its error, and has its point certified
/// where it cannot do that itself.
/// </summary>
internal sealed class SolveSession(Run run, Method method) : IStepper
{
    private const long FirstCheck = 1 << 12;

    /// <summary>
    /// Without a budget, a method that may never reach the tolerance is stopped after about this many instructions.
    /// </summary>
    private const double DefaultWork = 3e10;

    private readonly List<SolveProgress> history = [];
    private readonly bool certifiesItself = method is AutoMethod;
    private long iterations,
        nextCheck = FirstCheck,
        nextRecord;
    private double error = double.NaN;
    private Finding? verdict;

    public long Iterations => iterations;

    public IReadOnlyList<SolveProgress> History => history;

    public SolveProgress Progress =>
        new(
            certifiesItself || run.Budget < long.MaxValue ? method.Progress
                : error < 1 ? Math.Min(1, Math.Log(error) / Math.Log(run.Tolerance))
                : 0,
            run.Evaluations,
            certifiesItself ? method.Error : error
        );

    public long Fingerprint
    {
        get
        {
            var (options, problem) = (run.Options, run.Problem);
            var print = new Fingerprint()
                .AddText(options.Method)
                .Add(options.Seed, run.Budget)
                .Add(run.Tolerance, run.StopsAtTolerance ? 1 : 0);
            foreach (
                var (name, value) in (options.MethodOptions ?? new Dictionary<string, string>()).OrderBy(
                    option => option.Key,
                    StringComparer.Ordinal
                )
            )
            {
                print.AddText(name).AddText(value);
            }

            print.Add<double>(problem.Lower).Add<double>(problem.Upper).Add<double>(problem.Start);
            foreach (double[] column in problem.Model.Graph.Columns)
            {
                print.Add<double>(column);
            }

            foreach (var source in problem.Model.Sources)
            {
                Span<double> quantiles = [0.01, 0.3, 0.6, 0.99];
                source.Quantiles(quantiles);
                foreach (double quantile in quantiles)
                {
                    print.Add((float)quantile);
                }
            }

            lock (problem.Model.Graph)
            {
                var graph = problem.Model.Graph;
                foreach (int node in graph.Cone(problem.Roots()))
                {
                    print.Add(graph.IsConstant(node) ? (float)graph.Value(node) : (int)graph[node].Op);
                }
            }

            return print.Value;
        }
    }

    public bool Advance(int steps)
    {
        // A step of auto can take any time, so those are never batched.
        for (steps = certifiesItself ? 1 : steps; steps > 0; steps--)
        {
            iterations++;
            if (!method.Step())
            {
                return false;
            }

            if (certifiesItself)
            {
                Record(method.Error);
            }
            else if (run.Evaluations >= nextCheck && run.StopsAtTolerance && !Check())
            {
                return false;
            }
        }

        return true;
    }

    public void Transfer(Archive archive)
    {
        run.Transfer(archive);
        archive.Transfer(ref iterations, ref nextCheck);
        archive.Transfer(ref nextRecord);
        archive.Transfer(ref error);
        archive.Transfer(history);
        method.Transfer(archive);
    }

    public Finding Conclude(Ending ending)
    {
        var finding = verdict ?? method.Conclude(ending);
        if (certifiesItself || ending is Ending.Cancelled or Ending.OutOfTime || finding.Status == SolveStatus.Diverged)
        {
            return finding;
        }

        if (verdict is null)
        {
            Locate(out finding);
        }

        if (finding.Status == SolveStatus.Diverged)
        {
            return finding;
        }

        if (!run.StopsAtTolerance)
        {
            finding.Status = SolveStatus.Completed;
        }

        if (finding.Status == SolveStatus.Stopped)
        {
            finding.Message =
                (run.Budget < long.MaxValue ? "the budget of samples" : "the default limit on samples")
                + " was spent before the tolerance was met"
                + (double.IsFinite(error) ? Invariant($"; the error is up to {error:G2}") : "");
        }

        using (run.Checking())
        {
            Certificate.Examine(run, finding, Math.Clamp(error, 1e-8, 0.1));
        }

        return finding;
    }

    private bool Check()
    {
        Locate(out var finding);
        nextCheck = 2 * run.Evaluations;
        bool exhausted =
            run.Budget == long.MaxValue
            && run.Evaluations * (run.Oracle.SampleCost + 50.0 + (run.Problem.Set is ConvexRegion ? 50_000 : 0))
                > DefaultWork / 2;
        if (finding.Status != SolveStatus.Stopped || exhausted)
        {
            verdict = finding;
        }

        return verdict is null;
    }

    private void Locate(out Finding finding)
    {
        (finding, error) = Reference.Locate(run, method.Point);
        Record(error);
    }

    private void Record(double measured)
    {
        if (
            !double.IsFinite(measured)
            || run.Evaluations < nextRecord
            || (history.Count > 0 && history[^1].Error == measured)
        )
        {
            return;
        }

        history.Add(new(0, run.Evaluations, measured));
        nextRecord = run.Evaluations + run.Evaluations / 50;
    }
}
