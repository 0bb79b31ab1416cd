using System.Text.Json.Serialization;
using Equilibria.Data;
using Equilibria.Running;
using Equilibria.Solving;
using Equilibria.Solving.Slopes;

namespace Equilibria.Requests;

/// <summary>A solve of a file, as plain data. The command line and the worker both run this.</summary>
internal sealed record SolveRequest
{
    /// <summary>A longer time limit would overflow a <see cref="TimeSpan"/>.</summary>
    private const double MostSeconds = 1e9;

    public required string File { get; init; }

    public string? Method { get; init; }

    public Dictionary<string, string>? Options { get; init; }

    /// <summary>Values for the model's scalar parameters.</summary>
    public Dictionary<string, double>? Set { get; init; }

    /// <summary>
    /// The scalar parameters to take slopes by. Without any, a job is stored as every release stores it.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string[]? Sensitivity { get; init; }

    public double? Tolerance { get; init; }

    public long? Samples { get; init; }

    /// <summary>In seconds.</summary>
    public double? TimeLimit { get; init; }

    public long? Seed { get; init; }

    public int? Threads { get; init; }

    public SolveOptions ToOptions() =>
        new()
        {
            Method = Method ?? SolveOptions.DefaultMethod,
            MethodOptions = Options,
            Sensitivities = Sensitivity,
            Tolerance = Tolerance,
            Samples = Samples,
            TimeLimit = TimeLimit is { } seconds ? Duration(seconds) : null,
            Seed = Seed ?? 1,
            Threads = Threads,
        };

    public Problem Load(FileSource files)
    {
        if (MatrixGame.IsGameFile(File))
        {
            throw new InputException(File, "this takes a .eqm model; a matrix game goes straight to solve");
        }

        var problem = Model.Load(files, File, Set).Compile();
        SlopeFinder.Asked(problem, ToOptions());
        return problem;
    }

    /// <summary>Refuses options that are wrong whatever the file holds.</summary>
    public void CheckOptions()
    {
        var options = ToOptions().Checked();
        MethodCatalog.Find(options);
        if (!MatrixGame.IsGameFile(File))
        {
            return;
        }

        MatrixGame.CheckMethod(options);
        if (Set is not null || Sensitivity is not null)
        {
            throw new InputException(File, "a matrix game has no parameters to set, or to take slopes by");
        }
    }

    /// <summary>Checks the options and reads the files.</summary>
    public PreparedSolve Prepare(FileSource files)
    {
        CheckOptions();
        return MatrixGame.IsGameFile(File) ? new(null, MatrixGame.Load(files, File)) : new(Load(files), null);
    }

    /// <summary>
    /// The same, within the time limit. If that or a cancellation comes first, there is nothing to solve.
    /// </summary>
    public PreparedSolve PrepareInTime(FileSource files, CancellationToken cancellation)
    {
        using var clock = new StepLoop(null, null, ToOptions().Checked().TimeLimit, cancellation);
        using var _ = Cancellation.Watch(clock.Stop);
        try
        {
            return Prepare(files) with { Seconds = clock.Seconds };
        }
        catch (OperationCanceledException) when (clock.Stop.IsCancellationRequested)
        {
            return new(null, null) { Seconds = clock.Seconds };
        }
    }

    private static TimeSpan Duration(double seconds) =>
        TimeSpan.FromSeconds(seconds > 0 ? Math.Min(seconds, MostSeconds) : 0);
}
