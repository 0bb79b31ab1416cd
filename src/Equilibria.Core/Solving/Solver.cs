using Equilibria.Certificates;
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
        var (finding, ending, log) = Search(run, entry, loop);
        Complete(run, finding, ending);
        return Results.Of(finding, problem) with
        {
            Method = entry.Name,
            Algorithm = finding.Algorithm ?? entry.Describe(problem),
            Parameters = run.Settings.Used,
            Seed = options.Seed,
            Evaluations = run.Evaluations,
            CheckEvaluations = run.Meter.CheckEvaluations,
            DistinctSamples = run.Meter.DistinctSamples,
            Iterations = log?.Iterations ?? 0,
            History = log?.History ?? [],
            Seconds = loop.Seconds,
        };
    }

    private static (Finding Finding, Ending Ending, SessionLog? Log) Search(
        Run run,
        MethodCatalog.Entry entry,
        StepLoop loop
    )
    {
        SolveSession? session = null;
        run.Workplace.Cancellation = loop.Stop;
        try
        {
            using var _ = Cancellation.Watch(loop.Stop);
            if (entry.NeedsFeasibleStart && Feasibility.Restore(run, run.Start) is { } conflict)
            {
                return (new Finding(SolveStatus.Infeasible, run.Start) { Message = conflict }, Ending.Finished, null);
            }

            session = entry.Start(run);
            var ending = loop.Run(session);
            return (session.Conclude(ending), ending, session.Log);
        }
        catch (OperationCanceledException) when (loop.Stop.IsCancellationRequested)
        {
            var finding = session?.Conclude(loop.Interruption) ?? new Finding(SolveStatus.Stopped, run.Start);
            return (finding, loop.Interruption, session?.Log);
        }
        finally
        {
            run.Workplace.Cancellation = default;
        }
    }

    /// <summary>A run that was told to stop goes without its objectives if they would keep it long.</summary>
    private static Estimate[]? OutcomesInHaste(Run run, Finding finding)
    {
        using var grace = new CancellationTokenSource(TimeSpan.FromSeconds(0.3));
        using var _ = Cancellation.Watch(grace.Token);
        try
        {
            return Outcomes.At(run, finding.Point);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    /// <summary>Adds what a run that was cut short has left out.</summary>
    private static void Complete(Run run, Finding finding, Ending ending)
    {
        if (finding.Status is SolveStatus.Stopped or SolveStatus.Completed)
        {
            finding.Outcomes ??= ending.IsInterruption()
                ? OutcomesInHaste(run, finding)
                : Outcomes.At(run, finding.Point);
        }

        if (ending.IsInterruption())
        {
            finding.Status = SolveStatus.Stopped;
        }

        if (finding.Status == SolveStatus.Stopped)
        {
            finding.Message ??= ending.Explain();
        }
    }
}
