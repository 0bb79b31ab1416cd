using Equilibria.Tests.Support;
using Equilibria.Worker;

namespace Equilibria.Tests.Worker.Isolation;

/// <summary>What the tests that run the command's worker share.</summary>
public abstract class ProcessTests : IDisposable
{
    private protected static readonly string[] EndlessSolve =
    [
        "solve",
        "examples/newsvendors.eqm",
        "--method",
        "rsa",
        "--samples",
        "1e13",
        "--threads",
        "1",
    ];

    private readonly List<WorkerProcess> workers = [];

    private protected Scratch Scratch { get; } = new();

    private protected virtual string Store => Scratch["jobs.db"];

    private protected LocalJobs Jobs => field ??= WorkerProcess.Jobs(Store);

    public void Dispose()
    {
        workers.ForEach(worker => worker.Dispose());
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected WorkerProcess Start(params string[] settings) => StartOn(Store, settings);

    private protected WorkerProcess StartOn(string store, params string[] settings)
    {
        string[] brisk = ["Equilibria__CheckpointInterval=00:00:00.1", "Equilibria__TakeoverAfter=00:00:03"];
        workers.Add(new WorkerProcess(["dotnet", Command.Executable], store, [.. brisk, .. settings]));
        return workers[^1];
    }

    private protected string Submit(params string[] job) =>
        Command.Json(["submit", .. job, "--store", Store]).GetProperty("id").GetString();

    private protected JobStatus Until(string id, Func<JobStatus, bool> reached)
    {
        JobStatus status = null;
        WorkerProcess.Until(
            () => reached(status = Jobs.Status(id)),
            () => $"{status}\n{string.Concat(workers.Select(worker => worker.Log))}"
        );
        return status;
    }
}
