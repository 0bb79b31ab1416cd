namespace Equilibria.Requests;

/// <summary>
/// What a request's file held: a model's problem, or else a matrix game; neither if reading was cut short.
/// </summary>
internal sealed record PreparedSolve(Problem? Problem, MatrixGame? Game)
{
    /// <summary>The time that reading took out of the limit.</summary>
    public double Seconds { get; init; }

    public SolveResult Solve(SolveOptions options, CancellationToken cancellation)
    {
        if (options.TimeLimit is { } limit)
        {
            var left = limit - TimeSpan.FromSeconds(Seconds);
            options = options with { TimeLimit = TimeSpan.FromTicks(Math.Max(1, left.Ticks)) };
        }

        if (Problem is not null)
        {
            return Solver.Solve(Problem, options, cancellation);
        }

        if (Game is not null)
        {
            return Game.Solve(options, cancellation);
        }

        return Unbuilt(options, Seconds, cancellation);
    }

    /// <summary>A method checks its own options as it reads them, so where there are any, it takes a step.</summary>
    public void Rehearse(SolveOptions options, CancellationToken cancellation)
    {
        if (options.MethodOptions is not { Count: > 0 })
        {
            return;
        }

        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var stopAfterOneStep = new Checkpointing { Interval = TimeSpan.Zero, Save = (_, _) => stop.Cancel() };
        Solve(options with { Checkpointing = stopAfterOneStep, TimeLimit = null }, stop.Token);
    }

    /// <summary>The result of a solve that was stopped while its model was being built.</summary>
    public static SolveResult Unbuilt(SolveOptions options, double seconds, CancellationToken cancellation)
    {
        string cause = cancellation.IsCancellationRequested ? "interrupted" : "the time limit came";
        return new SolveResult
        {
            Status = SolveStatus.Stopped,
            Message = $"{cause} before the model was built",
            Method = options.Method,
            Seed = options.Seed,
            Seconds = seconds,
        };
    }
}
