using Equilibria.Data;

namespace Equilibria.Solving;

/// <summary>A solve of a file, as plain data. The command line and the worker both run this.</summary>
internal sealed record SolveRequest
{
    public required string File { get; init; }

    public string? Method { get; init; }

    public Dictionary<string, string>? Options { get; init; }

    /// <summary>Values for the model's scalar parameters.</summary>
    public Dictionary<string, double>? Set { get; init; }

    public double? Tolerance { get; init; }

    public long? Samples { get; init; }

    /// <summary>In seconds.</summary>
    public double? TimeLimit { get; init; }

    public long? Seed { get; init; }

    public int? Threads { get; init; }

    public SolveOptions ToOptions() =>
        new()
        {
            Method = Method ?? "auto",
            MethodOptions = Options,
            Tolerance = Tolerance,
            Samples = Samples,
            TimeLimit = TimeLimit is { } seconds
                ? TimeSpan.FromSeconds(seconds > 0 ? Math.Min(seconds, 1e9) : 0)
                : null,
            Seed = Seed ?? 1,
            Threads = Threads,
        };

    public Problem Load(FileSource files) =>
        MatrixGame.IsGameFile(File)
            ? throw new InputException(File, "this takes a .eqm model; a matrix game goes straight to solve")
            : Model.Load(files, File, Set).Compile();

    /// <summary>Reads the files and checks the options, and returns what then solves them.</summary>
    public Func<SolveOptions, CancellationToken, SolveResult> Prepare(FileSource files)
    {
        MethodCatalog.Find(ToOptions().Checked());
        if (MatrixGame.IsGameFile(File))
        {
            MatrixGame.CheckMethod(ToOptions());
            return Set is null
                ? MatrixGame.Load(files, File).Solve
                : throw new InputException(File, "a matrix game has no parameters to set");
        }

        var problem = Load(files);
        return (options, cancellation) => Solver.Solve(problem, options, cancellation);
    }
}
