using Equilibria.Certificates;
using Equilibria.Data;
using Equilibria.Solving;
using static System.FormattableString;

namespace Equilibria.Studies;

/// <summary>A comparison of methods, as plain data. The command line and the worker both run this.</summary>
internal sealed record StudyRequest
{
    private const int MostReplications = 100_000;

    /// <summary>A published experiment's name, "all", or a model file.</summary>
    public required string Name { get; init; }

    public string[]? Methods { get; init; }

    public int? Replications { get; init; }

    public long? Samples { get; init; }

    public Dictionary<string, double>? Set { get; init; }

    public long? Seed { get; init; }

    public int? Threads { get; init; }

    /// <summary>Reads and checks the request. Reference solutions are computed when first needed.</summary>
    public Study Prepare(FileSource files, CancellationToken cancellation = default)
    {
        if (Replications is < 1 or > MostReplications || Methods is { Length: 0 or > 100 })
        {
            throw new InputException(
                Invariant($"a study takes 1 to 100 methods, and 1 to {MostReplications:N0} replications")
            );
        }

        var experiments = Array.FindAll(Experiments.All, experiment => Name == experiment.Name || Name == "all");
        if (experiments.Length == 0 && !Name.AsSpan().ContainsAny('.', '/'))
        {
            throw new InputException(
                $"there is no experiment '{Name}' (study --list names them){Spelling.Suggest(Name, Experiments.All.Select(experiment => experiment.Name))}"
            );
        }

        if (experiments.Length > 0 && Set is not null)
        {
            throw new InputException("--set is for a model file, not for a published experiment");
        }

        Trial[] trials =
        [
            .. experiments.Length > 0
                ? experiments.SelectMany(experiment => experiment.Trials(Methods, Replications, Samples))
                : OwnModel(files, cancellation),
        ];
        foreach (var trial in trials)
        {
            MethodCatalog.Find(trial.Options(1).Checked());
        }

        return new Study(
            Name,
            trials,
            Seed ?? 1,
            new SolveOptions { Threads = Threads }
                .Checked()
                .ThreadCount
        );
    }

    private IEnumerable<Trial> OwnModel(FileSource files, CancellationToken cancellation)
    {
        var problem = Model.Load(files, Name, Set).Compile();
        var subject = new Lazy<Subject>(() =>
        {
            // The reference gets a far larger budget than any method under study, and samples of its own.
            var reference = Solver.Solve(
                problem,
                new SolveOptions
                {
                    Seed = ~(Seed ?? 1),
                    Tolerance = problem.IsSampled ? 1e-5 : 1e-8,
                    Samples = Math.Clamp(Samples ?? 0, 100_000, 10_000_000) * 300,
                    Threads = Threads,
                },
                cancellation
            );
            cancellation.ThrowIfCancellationRequested();
            return
                reference.Variables.Values.All(estimate => estimate.Low is not null)
                && !reference.Warnings.Any(warning => warning.StartsWith(Finding.NotUnique, StringComparison.Ordinal))
                ? new Subject(problem, [.. reference.Variables.Values.Select(estimate => estimate.Value)])
                : throw new InputException(
                    Name,
                    $"errors need one known solution to be measured from, but {reference.Warnings.FirstOrDefault(warning => warning.StartsWith(Finding.NotUnique, StringComparison.Ordinal)) ?? reference.Message}"
                );
        });
        return (Methods ?? ["auto", "extragradient", "rrsa", "ssmd"]).Select(method => new Trial(
            Path.GetFileName(Name),
            "",
            method,
            subject,
            Samples ?? 100_000,
            Measure.SquaredDistance,
            Replications ?? 20
        ));
    }
}
