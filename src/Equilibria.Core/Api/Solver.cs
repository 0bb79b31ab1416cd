using Equilibria.Algorithms;
using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Api;
using Equilibria.Data;
using Equilibria.LinearAlgebra;
using Equilibria.Parametric;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Verification.BestResponse;
using Equilibria.Verification.Certificates;
using Equilibria.Verification.Checks;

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
        options = WithStart(problem, (options ?? new SolveOptions()).Checked(), cancellation);
        var run = new Run(problem, options) { Trace = Trace.For(options.Trace) };
        if (options.Gap is not null && (problem.Model.Players.Length == 0 || problem.IsSimulated))
        {
            throw new InputException(
                "a gap is what a player could gain, and this problem has no objective; give a tolerance"
            );
        }

        if (problem.Model.HasLeaders && (options.Method != SolveOptions.DefaultMethod || options.Gap is not null))
        {
            throw new InputException(
                $"a model with a leader is solved by {SolveOptions.DefaultMethod}, to a tolerance; it takes no other method, and no gap"
            );
        }

        TraceSizes(run);
        var entry = MethodCatalog.Find(options);
        using var loop = new StepLoop(options.Checkpointing, options.Progress, options.TimeLimit, cancellation);
        var sensitivity = new SensitivityAnalysis(run, loop.Stop);
        var (finding, ending, log) = Search(run, entry, loop);
        Complete(run, finding, ending);
        var sensitivities = sensitivity.At(finding, loop.Stop);
        run.Trace?.Finish();
        finding.Warnings.AddRange(UnknownStarts(problem, options));
        return Results.Of(finding, problem) with
        {
            Sensitivities = sensitivities.ToDictionary(
                each => each.Name,
                each => Results.Named(each.Derivatives, problem.Model) with { At = each.At }
            ),
            Details = finding.Details is { } details ? new(details) : ScenariosAt(run, finding.Status, finding.Point),
            Method = entry.Name,
            Algorithm = finding.Algorithm ?? entry.Describe(problem),
            Parameters = run.Settings.Used,
            Seed = options.Seed,
            Evaluations = run.Evaluations,
            CheckEvaluations = run.Counter.CheckEvaluations,
            DistinctSamples = run.Counter.DistinctSamples,
            Iterations = log?.Iterations ?? 0,
            History = log?.History ?? [],
            Seconds = loop.Seconds,
        };
    }

    /// <summary>
    /// As <see cref="Solve"/>, on a thread of its own. Cancelling does not fault the task: its result is then the best
    /// point so far.
    /// </summary>
    public static Task<SolveResult> SolveAsync(
        Problem problem,
        SolveOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(problem);
        return Task.Factory.StartNew(
            () => Solve(problem, options, cancellation),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
    }

    /// <summary>
    /// Solves a problem for each value, each from the last answer before it. Cancelling ends the list with the result
    /// that was under way.
    /// </summary>
    /// <exception cref="InputException">As for <see cref="Solve"/>, or from making a problem.</exception>
    public static IReadOnlyList<SolveResult> Sweep(
        IEnumerable<double> values,
        Func<double, Problem> problemAt,
        SolveOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(problemAt);
        return Chain(
            values,
            (value, warm) => Solve(problemAt(value), warm, cancellation),
            options ?? new(),
            cancellation
        );
    }

    /// <summary>
    /// Solves the problem at a value, and gives every figure's derivative by that value in the result's
    /// <see cref="SolveResult.Sensitivities"/>, under the name. The function is also called with values close by,
    /// perhaps on another thread, but never twice at once.
    /// </summary>
    /// <exception cref="InputException">As for <see cref="Solve"/>, or from making the problem.</exception>
    public static SolveResult Sensitivity(
        string name,
        double value,
        Func<double, Problem> problemAt,
        SolveOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        ArgumentNullException.ThrowIfNull(problemAt);
        return Solve(
            problemAt(value),
            (options ?? new()) with
            {
                OwnParameter = new(name, value, problemAt),
            },
            cancellation
        );
    }

    /// <summary>Describes a problem without solving it.</summary>
    /// <exception cref="InputException">An option is wrong, or the map is undefined where it is looked at.</exception>
    public static ModelSummary Check(Problem problem, SolveOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return new(problem, options ?? new SolveOptions());
    }

    /// <summary>Gives each solve the last answer as its start.</summary>
    internal static List<SolveResult> Chain(
        IEnumerable<double> values,
        Func<double, SolveOptions, SolveResult> solve,
        SolveOptions options,
        CancellationToken cancellation
    )
    {
        var results = new List<SolveResult>();
        foreach (double value in values.TakeWhile(_ => results.Count == 0 || !cancellation.IsCancellationRequested))
        {
            results.Add(solve(value, options));
            if (results[^1].Status.IsAnswer())
            {
                var start = results[^1].Variables.ToDictionary(entry => entry.Key, entry => entry.Value.Value);
                options = options with { Start = start, IsStartInherited = true };
            }
        }

        return results;
    }

    /// <summary>Null unless the point is the answer to a random model of one stage.</summary>
    internal static Lazy<ScenarioTable>? ScenariosAt(Run run, SolveStatus status, double[] point)
    {
        var problem = run.Problem;
        ulong key = run.Key(Purpose.Outcomes);
        bool hasScenarios = problem is { TwoStage: null, External: null, IsRandom: true } && status.IsAnswer();
        return hasScenarios ? new(() => ScenarioDetails.Of(problem, point, key)) : null;
    }

    private static void TraceSizes(Run run)
    {
        var model = run.Problem.Model;
        run.Trace?.Size(
            "model",
            ("variables", model.Variables.Length),
            ("constraints", model.Constraints.Length),
            ("players", model.Players.Length),
            ("random inputs", run.Problem.UsedSources.Count)
        );
    }

    /// <summary>Gives a start to a model that needs one, unless its user has.</summary>
    private static SolveOptions WithStart(Problem problem, SolveOptions options, CancellationToken cancellation)
    {
        bool hasStart =
            options.Start is not null
            || Array.Exists(problem.Model.Variables, variable => !double.IsNaN(variable.Start));
        if (problem.Model.StartModel is not { } model || hasStart)
        {
            return options;
        }

        Problem typical;
        lock (model.Graph)
        {
            typical = new Problem(TypicalModel.Of(model));
        }

        var result = Solve(typical, new() { Threads = options.Threads, TimeLimit = options.TimeLimit }, cancellation);
        var start = result.Variables.ToDictionary(entry => entry.Key, entry => entry.Value.Value);
        return result.Status.IsAnswer() ? options with { Start = start } : options;
    }

    private static string[] UnknownStarts(Problem problem, SolveOptions options)
    {
        if (options.Start is null || options.IsStartInherited)
        {
            return [];
        }

        var unknown = options.Start.Keys.Except(problem.VariableNames).ToList();
        return unknown.Count == 0
            ? []
            :
            [
                $"the start names {Spelling.List(unknown)}, and there is no such variable"
                    + Spelling.Suggest(unknown[0], problem.VariableNames),
            ];
    }

    private static (Finding Finding, Ending Ending, SessionLog? Log) Search(
        Run run,
        MethodCatalog.Entry entry,
        StepLoop loop
    )
    {
        SolveSession? session = null;
        run.Pool.Cancellation = loop.Stop;
        try
        {
            using var _ = Cancellation.Watch(loop.Stop);
            if (
                entry.NeedsFeasibleStart
                && run.Problem.TwoStage is null
                && Feasibility.Restore(run, run.Start) is { } conflict
            )
            {
                return (new Finding(SolveStatus.Infeasible, run.Start) { Message = conflict }, Ending.Finished, null);
            }

            session = entry.Start(run);
            using var phase = run.Trace?.Phase("iterations");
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
            run.Pool.Cancellation = default;
        }
    }

    /// <summary>
    /// A run that was told to stop goes without its objectives, their intervals or its regrets if they would keep it
    /// long.
    /// </summary>
    private static void MeasureInHaste(Run run, Finding finding)
    {
        // Short enough that stopping still takes under a second in all.
        const double GraceSeconds = 0.4;
        using var grace = new CancellationTokenSource(TimeSpan.FromSeconds(GraceSeconds));
        using var watch = Cancellation.Watch(grace.Token);
        using var checking = run.Counter.Checking();
        run.Pool.Cancellation = grace.Token;
        try
        {
            finding.Outcomes ??= Outcomes.At(run, finding.Point);
            if (
                run.Problem
                    is { IsSampled: true, IsSimulated: false, Model: { Players.Length: > 0, HasLeaders: false } }
                && finding.RegretBounds is null
            )
            {
                MeasureAtPoint(run, finding);
            }
        }
        catch (OperationCanceledException)
        {
            run.Trace?.Restart("there is no time left to measure the point");
        }
        finally
        {
            run.Pool.Cancellation = default;
        }
    }

    private static void MeasureAtPoint(Run run, Finding finding)
    {
        double[] x = finding.Point[..run.Problem.Dimension];
        if (!Kernels.AllFinite(finding.Figures) || Feasibility.Missed(run.Oracle, x).Count > 0)
        {
            return;
        }

        run.OutcomePlanner.PlanAt(x);
        if (HeavyTails.OfOutcomes(run) is not { Figures.Length: > 0 })
        {
            finding.Outcomes = Outcomes.WithIntervalsAt(run, finding.Point);
            var responses = new BestResponses(run, x, error: 0, isConvex: true);
            finding.Regrets = responses.Regrets;
            finding.RegretBounds = responses.Bounds;
        }
    }

    /// <summary>Adds what a run that was cut short has left out.</summary>
    private static void Complete(Run run, Finding finding, Ending ending)
    {
        bool needsOutcomes =
            finding.Status is SolveStatus.Stopped or SolveStatus.Completed && run.Problem.TwoStage is null;
        if (needsOutcomes && ending.IsInterruption())
        {
            MeasureInHaste(run, finding);
        }
        else if (needsOutcomes)
        {
            finding.Outcomes ??= Outcomes.At(run, finding.Point);
        }

        if (ending.IsInterruption())
        {
            finding.Status = SolveStatus.Stopped;
        }

        if (finding.Status == SolveStatus.Stopped)
        {
            finding.Message ??= ending.Explain(run.StopsOnGapAlone ? "gap" : "tolerance");
        }
    }
}
