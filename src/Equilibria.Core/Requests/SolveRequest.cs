using System.ComponentModel;
using System.Text.Json.Serialization;
using Equilibria.Api;
using Equilibria.Batches;
using Equilibria.Data;
using Equilibria.Parametric;
using Equilibria.Runtime;

namespace Equilibria.Requests;

/// <summary>
/// A solve of a file, as plain data. The command line and the worker both run this. Later options are not written at
/// their defaults, so that a stored job's idempotency key stays as it was.
/// </summary>
internal sealed record SolveRequest
{
    /// <summary>A longer time limit would overflow a <see cref="TimeSpan"/>.</summary>
    private const double MostSeconds = 1e9;

    [Description("The model or matrix game, by its name among the files.")]
    public required string File { get; init; }

    [Description("The method (default auto).")]
    public string? Method { get; init; }

    [Description("The method's own options, each as text.")]
    public Dictionary<string, string>? Options { get; init; }

    [Description("Values for the model's params, or for entries such as cost[gas].")]
    public Dictionary<string, double>? Set { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    [Description("The params to differentiate by.")]
    public string[]? Sensitivity { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    [Description("Solves at each value of a range.")]
    public SweepRange? Sweep { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    [Description("A table, by its name among the files. The model is solved for each of its rows.")]
    public string? Each { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    [Description("With each: the results to write, by key or by name (default all).")]
    public string[]? Only { get; init; }

    [Description("The largest half-width of a variable's 95% interval, over max(1, |value|).")]
    public double? Tolerance { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    [Description("The most that a player may gain, with 95% confidence, over max(1, |objective|).")]
    public double? Gap { get; init; }

    [Description("A budget of sampled map evaluations.")]
    public long? Samples { get; init; }

    [Description("Seconds, after which the best point so far is the result.")]
    public double? TimeLimit { get; init; }

    [Description("The random seed (default 1).")]
    public long? Seed { get; init; }

    [Description("How many threads to use. It never changes the result.")]
    public int? Threads { get; init; }

    public SolveOptions ToOptions() =>
        new()
        {
            Method = Method ?? SolveOptions.DefaultMethod,
            MethodOptions = Options,
            Sensitivities = Sensitivity,
            Tolerance = Tolerance,
            Gap = Gap,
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
        SensitivityAnalysis.Asked(problem, ToOptions());
        return problem;
    }

    /// <summary>Refuses options that are wrong whatever the file holds.</summary>
    public void CheckOptions()
    {
        var options = ToOptions().Checked();
        MethodCatalog.Find(options);
        if (Each is null ? Only is not null : Sweep is not null || Sensitivity is not null)
        {
            throw new InputException(
                Each is null
                    ? "--only chooses the columns of --each, which is not given"
                    : "--each does not go with --sweep or --sensitivity"
            );
        }

        if (!MatrixGame.IsGameFile(File))
        {
            return;
        }

        MatrixGame.CheckMethod(options);
        if (Set is not null || Sensitivity is not null)
        {
            throw new InputException(File, "a matrix game has no parameters to set, or to differentiate by");
        }
    }

    /// <summary>Checks the options and reads the files.</summary>
    public PreparedSolve Prepare(FileSource files)
    {
        CheckOptions();
        return MatrixGame.IsGameFile(File) ? new(null, MatrixGame.Load(files, File)) : new(Load(files), null);
    }

    /// <summary>Checks the options, and reads the model and every row of <see cref="Each"/>.</summary>
    public TableSolve PrepareRows(FileSource files, SolveOptions options, CancellationToken cancellation)
    {
        using var _ = Cancellation.Watch(cancellation);
        CheckOptions();
        var problem = Load(files);
        new PreparedSolve(problem, null).Rehearse(options with { Trace = null }, cancellation);
        var pieces = new TablePieces(files, Each!);
        try
        {
            return new(problem, pieces, Only, options.Checked());
        }
        catch
        {
            pieces.Dispose();
            throw;
        }
    }

    /// <summary>Reads all that a run would, and refuses what it would refuse at its start.</summary>
    public void Rehearse(FileSource files, CancellationToken cancellation)
    {
        if (Each is not null)
        {
            PrepareRows(files, ToOptions(), cancellation).Dispose();
            return;
        }

        if (Sweep is null)
        {
            Prepare(files).Rehearse(ToOptions(), cancellation);
            return;
        }

        double[] values = Sweep.Values();
        foreach (double end in new[] { values[0], values[^1] })
        {
            var set = new Dictionary<string, double>(Set ?? []) { [Sweep.Parameter] = end };
            (this with { Sweep = null, Set = set }).Rehearse(files, cancellation);
        }
    }

    /// <summary>
    /// The same as <see cref="Prepare"/>, within the time limit. If that or a cancellation comes first, there is
    /// nothing to solve.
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
