using System.Diagnostics;
using Equilibria.Api;
using Equilibria.Batches;
using Equilibria.Parametric;
using Equilibria.Problems;

namespace Equilibria.Requests;

/// <summary>
/// Solves the points of a sweep on one compiled model, for as long as nothing is to be said of them but their numbers.
/// Each starts from the result before it and from nothing else, so a resumed sweep repeats a direct one.
/// </summary>
internal sealed class CompiledSweep(ModelSource source, string key, double first, SolveOptions options)
{
    private readonly Lazy<WarmSolver?> solver = new(() =>
        options.Sensitivities is { Count: > 0 } ? null : WarmSolver.For(source, [key], [first], options.Checked())
    );

    /// <summary>Null if the point needs a whole solve.</summary>
    public SolveResult? Solve(double value, SolveResult before, CancellationToken cancellation)
    {
        long started = Stopwatch.GetTimestamp();
        if (before.Optimality != Optimality.Global || solver.Value is not { } warm || !warm.Model.TrySet([value]))
        {
            return null;
        }

        var (run, problem) = (warm.Run, warm.Model.Problem);
        if (before.Warnings.Count > problem.Warnings.Length || Figure.PointOf(before, problem.Model) is not { } start)
        {
            return null;
        }

        var (evaluations, checks, iterations) = (run.Evaluations, run.Counter.CheckEvaluations, warm.Iterations);
        warm.StartFrom(start);
        if (
            warm.SolveWithin(options.TimeLimit, cancellation) is not { Verdict.Optimality: Optimality.Global } found
            || !warm.IsOnlySolution(found)
        )
        {
            return null;
        }

        return Results.Of(found, problem) with
        {
            Method = before.Method,
            Algorithm = before.Algorithm,
            Seed = before.Seed,
            Evaluations = run.Evaluations - evaluations,
            CheckEvaluations = run.Counter.CheckEvaluations - checks,
            Iterations = warm.Iterations - iterations,
            Seconds = Stopwatch.GetElapsedTime(started).TotalSeconds,
        };
    }
}
