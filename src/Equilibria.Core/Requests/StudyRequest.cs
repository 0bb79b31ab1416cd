using System.ComponentModel;
using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Runtime;
using Equilibria.Studies;
using static System.FormattableString;

namespace Equilibria.Requests;

/// <summary>A comparison of methods, as plain data. The command line and the worker both run this.</summary>
internal sealed record StudyRequest
{
    private const int MostReplications = 100_000;
    private const int MostMethods = 100;
    private const int UsualReplications = 20;
    private const long UsualSamples = 100_000;

    /// <summary>
    /// A model's reference solution gets this many times the budget of the methods under study, counted up to this many
    /// samples.
    /// </summary>
    private const long ReferenceFactor = 300;

    private const long MostSamplesMatched = 10_000_000;

    private const double ReferenceTolerance = 1e-5;

    private static readonly string[] UsualMethods = ["auto", "extragradient", "rrsa", "ssmd"];

    [Description("A published experiment, all, or a model by its name among the files.")]
    public required string Name { get; init; }

    [Description("The methods to compare.")]
    public string[]? Methods { get; init; }

    [Description("Runs of each method.")]
    public int? Replications { get; init; }

    [Description("Each run's budget of sampled map evaluations.")]
    public long? Samples { get; init; }

    [Description("Values for the model's scalar params.")]
    public Dictionary<string, double>? Set { get; init; }

    [Description("The random seed (default 1).")]
    public long? Seed { get; init; }

    [Description("How many threads to use. It never changes the result.")]
    public int? Threads { get; init; }

    private bool NamesAFile => Name.AsSpan().ContainsAny('.', '/');

    /// <summary>Reads and checks the request. Reference solutions are computed when first needed.</summary>
    public Study Prepare(FileSource files, CancellationToken cancellation = default)
    {
        int threads = new SolveOptions { Threads = Threads }
            .Checked()
            .ThreadCount;
        return new Study(Name, Trials(files, cancellation), Seed ?? 1, threads);
    }

    /// <summary>Refuses what the methods that were given options would refuse at their start.</summary>
    public void Rehearse(FileSource files, CancellationToken cancellation)
    {
        if (Methods is null)
        {
            return;
        }

        // The subject of a file's trial comes with its reference solution, which takes long.
        var ofFile = new Lazy<Problem>(() => Model.Load(files, Name, Set).Compile());
        var withOptions = Trials(files, cancellation).Where(trial => trial.Options(1).MethodOptions!.Count > 0);
        foreach (var trial in withOptions.DistinctBy(trial => trial.Method))
        {
            var problem = NamesAFile ? ofFile.Value : trial.Subject.Value.Problem;
            new PreparedSolve(problem, null).Rehearse(trial.Options(1), cancellation);
        }
    }

    private Trial[] Trials(FileSource files, CancellationToken cancellation)
    {
        if (Replications is < 1 or > MostReplications || Methods is { Length: 0 or > MostMethods })
        {
            throw new InputException(
                Invariant($"a study takes 1 to {MostMethods} methods, and 1 to {MostReplications:N0} replications")
            );
        }

        Trial[] trials = [.. NamesAFile ? OwnModel(files, cancellation) : Published()];
        foreach (var trial in trials)
        {
            MethodCatalog.Find(trial.Options(1).Checked());
        }

        return trials;
    }

    private IEnumerable<Trial> Published()
    {
        var experiments = Array.FindAll(Experiment.All, experiment => Name == experiment.Name || Name == "all");
        if (experiments.Length == 0)
        {
            string hint = Spelling.Suggest(Name, Experiment.All.Select(experiment => experiment.Name));
            throw new InputException($"there is no experiment '{Name}' (study --list names them){hint}");
        }

        if (Set is not null)
        {
            throw new InputException("--set is for a model file, not for a published experiment");
        }

        return experiments.SelectMany(experiment => experiment.Trials(Methods, Replications, Samples));
    }

    private IEnumerable<Trial> OwnModel(FileSource files, CancellationToken cancellation)
    {
        var problem = Model.Load(files, Name, Set).Compile();
        if (problem.Model.HasLeaders)
        {
            throw new InputException(Name, "a study compares methods, and only auto solves a model with a leader");
        }

        if (problem.TwoStage is not null)
        {
            throw new InputException(
                Name,
                "a study takes a model with one stage; use solve with --method for this one"
            );
        }

        var subject = new Lazy<Subject>(() => new Subject(problem, ReferenceSolution(problem, cancellation)));
        return (Methods ?? UsualMethods).Select(method => new Trial(
            Path.GetFileName(Name),
            Setting: "",
            method,
            subject,
            Samples ?? UsualSamples,
            Measure.SquaredDistance,
            Replications ?? UsualReplications
        ));
    }

    private double[] ReferenceSolution(Problem problem, CancellationToken cancellation)
    {
        var options = new SolveOptions
        {
            Seed = ~(Seed ?? 1),
            Tolerance = problem.IsSampled ? ReferenceTolerance : SolverSettings.ExactTolerance,
            Samples = Math.Clamp(Samples ?? 0, UsualSamples, MostSamplesMatched) * ReferenceFactor,
            Threads = Threads,
        };
        var reference = Solver.Solve(problem, options, cancellation);
        cancellation.ThrowIfCancellationRequested();
        string? notUnique = reference.NotUnique;
        bool isKnown = notUnique is null && reference.Variables.Values.All(estimate => estimate.Low is not null);
        if (!isKnown)
        {
            throw new InputException(
                Name,
                $"errors need one known solution to be measured from, but {notUnique ?? reference.Message}"
            );
        }

        return reference.Point();
    }
}
