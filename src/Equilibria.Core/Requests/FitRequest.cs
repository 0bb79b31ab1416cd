using System.ComponentModel;
using Equilibria.Data;
using Equilibria.Estimation;

namespace Equilibria.Requests;

/// <summary>
/// A fit of a model's parameters to a table, as plain data. The command line and the worker both run this.
/// </summary>
internal sealed record FitRequest
{
    [Description("The model, by its name among the files.")]
    public required string File { get; init; }

    [Description("The table, by its name among the files. Its columns set params, or observe results.")]
    public required string Data { get; init; }

    [Description("The params to estimate, each as NAME or NAME=LOW:HIGH.")]
    public required string[] Estimate { get; init; }

    [Description("Values for the model's params, or for entries such as cost[gas]. An estimate starts from its value.")]
    public Dictionary<string, double>? Set { get; init; }

    [Description("The tolerance of each row's solve.")]
    public double? Tolerance { get; init; }

    [Description("Seconds, after which the best estimates so far are the result.")]
    public double? TimeLimit { get; init; }

    [Description("The random seed (default 1).")]
    public long? Seed { get; init; }

    [Description("How many threads to use. It never changes the result.")]
    public int? Threads { get; init; }

    /// <summary>The solve of its model, with its options.</summary>
    public SolveRequest OfModel() =>
        new()
        {
            File = File,
            Set = Set,
            Tolerance = Tolerance,
            TimeLimit = TimeLimit,
            Seed = Seed,
            Threads = Threads,
        };

    /// <summary>Checks the options and reads the files. It returns what runs the fit.</summary>
    public Func<SolveOptions, FitResult> Prepare(FileSource files, CancellationToken cancellation)
    {
        using var _ = Cancellation.Watch(cancellation);
        OfModel().CheckOptions();
        var problem = OfModel().Load(files);
        var data = Observations.Read(files, Data, problem);
        var unknowns = ModelFit.Unknowns(problem, data, Estimate);
        return options => ModelFit.Run(problem, data, unknowns, options, cancellation);
    }
}
