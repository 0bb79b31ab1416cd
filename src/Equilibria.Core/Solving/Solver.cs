using Equilibria.Certificates;
using Equilibria.Methods.Auto;
using Equilibria.Running;
using Equilibria.Solving;

namespace Equilibria;

/// <summary>Finds equilibria.</summary>
public static class Solver
{
    /// <summary>The names that <see cref="SolveOptions.Method"/> takes.</summary>
    public static IReadOnlyList<string> Methods => MethodCatalog.Names;

    /// <summary>
    /// Solves a problem. Cancelling does not throw: the result is then <see cref="SolveStatus.Stopped"/>, with the best
    /// point so far.
    /// </summary>
    /// <exception cref="InputException">
    /// An option is wrong, the method does not fit the problem, or the map is undefined where it is needed.
    /// </exception>
    public static SolveResult Solve(
        Problem problem,
        SolveOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(problem);
        options ??= new SolveOptions();
        var run = new Run(problem, options);
        var entry = MethodCatalog.Find(options);
        using var loop = new StepLoop(options.Checkpointing, options.Progress, options.TimeLimit, cancellation);
        run.Workplace.Cancellation = loop.Stop;
        SolveSession? session = null;
        Finding finding;
        var ending = Ending.Finished;
        try
        {
            if (Feasibility.Restore(run, run.Start) is { } conflict)
            {
                finding = new Finding(SolveStatus.Infeasible, run.Start) { Message = conflict };
            }
            else
            {
                session = new SolveSession(run, entry.Create(run));
                finding = session.Conclude(ending = loop.Run(session));
            }
        }
        catch (OperationCanceledException) when (loop.Stop.IsCancellationRequested)
        {
            ending = loop.Interruption;
            finding = session?.Conclude(ending) ?? new Finding(SolveStatus.Stopped, run.Start);
        }

        run.Workplace.Cancellation = default;
        if (finding.Status is SolveStatus.Stopped or SolveStatus.Completed)
        {
            finding.Outcomes ??= Outcomes.At(run, finding.Point);
        }

        if (ending is Ending.Cancelled or Ending.OutOfTime)
        {
            finding.Status = SolveStatus.Stopped;
        }

        if (finding.Status == SolveStatus.Stopped)
        {
            finding.Message ??= Explain(ending);
        }

        return finding.ToResult(problem) with
        {
            Method = entry.Name,
            Algorithm = entry.Name == "auto" ? AutoMethod.Describe(problem) : entry.Description,
            Parameters = run.Settings.Used,
            Seed = options.Seed,
            Evaluations = run.Evaluations,
            CheckEvaluations = run.CheckEvaluations,
            DistinctSamples = run.DistinctSamples,
            Iterations = session?.Iterations ?? 0,
            History = session?.History ?? [],
            Seconds = loop.Seconds,
        };
    }

    internal static string Explain(Ending ending) =>
        ending switch
        {
            Ending.Cancelled => "interrupted; this is the best point so far",
            Ending.OutOfTime => "the time limit came before the tolerance was met",
            _ => "the budget of samples was spent before the tolerance was met",
        };
}
