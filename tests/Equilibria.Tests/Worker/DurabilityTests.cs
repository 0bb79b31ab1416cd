using System.Text.Json;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Worker;

/// <summary>What each store must survive, with real processes.</summary>
public abstract class DurabilityTests : IDisposable
{
    private protected static readonly string[] LongSolve =
    [
        "solve",
        "examples/newsvendors.eqm",
        "--method",
        "rsa",
        "--samples",
        "40000000",
    ];
    private static readonly Lazy<string> Direct = new(() => Timeless(Command.Run([.. LongSolve, "--json"]).Output));
    private readonly List<WorkerProcess> workers = [];

    private protected Scratch Scratch { get; } = new();

    private protected abstract string Store { get; }

    private protected LocalJobs Jobs => field ??= WorkerProcess.Jobs(Store);

    public void Dispose()
    {
        workers.ForEach(worker => worker.Dispose());
        Microsoft.Data.Sqlite.SqliteConnection.ClearAllPools();
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected WorkerProcess Start(params string[] settings)
    {
        workers.Add(
            new WorkerProcess(
                ["dotnet", Command.Executable],
                Store,
                ["Equilibria__CheckpointInterval=00:00:00.1", .. settings]
            )
        );
        return workers[^1];
    }

    private protected string Submit(params string[] job) =>
        Command.Json(["submit", .. job, "--store", Store]).GetProperty("id").GetString();

    private protected void Until(string id, Func<JobStatus, bool> reached) =>
        WorkerProcess.Until(
            () => reached(Jobs.Status(id)),
            () => $"{Jobs.Status(id)}\n{string.Concat(workers.Select(worker => worker.Log))}"
        );

    /// <summary>A long job that a worker has saved part of.</summary>
    private protected (string Id, WorkerProcess Worker) Underway()
    {
        var id = Submit(LongSolve);
        var worker = Start();
        Until(id, status => status.Progress > 0);
        return (id, worker);
    }

    private protected void AssertFinishesAsADirectRun(string id, int attempts)
    {
        double saved = Jobs.Status(id).Progress;
        Until(id, status =>
            status.Progress >= saved ? status.HasEnded : throw new InvalidOperationException("The job started over.")
        );
        Assert.InRange(Jobs.Status(id).Attempts, attempts, 5);
        Assert.Equal(Direct.Value, Timeless(Command.Run("result", id, "--json", "--store", Store).Output));
    }

    private protected void SurvivesASignal(string signal)
    {
        var (id, worker) = Underway();
        Command.Signal(worker.Process, signal);
        Assert.True(worker.Process.WaitForExit(20_000));
        Assert.Equal(
            signal == "TERM" ? (0, JobState.Queued) : (137, JobState.Running),
            (worker.Process.ExitCode, Jobs.Status(id).State)
        );
        Start();
        AssertFinishesAsADirectRun(id, 2);
    }

    private protected void CancelsFromAnotherProcess()
    {
        string endless = Submit("solve", "examples/newsvendors.eqm", "--method", "rsa", "--samples", "1e13");
        string next = Submit("solve", "examples/duopoly.eqm");
        Start();
        Until(endless, status => status.State == JobState.Running);
        Assert.Equal("cancelled", Command.Json("cancel", endless, "--store", Store).GetProperty("state").GetString());
        Until(next, status => status.State == JobState.Succeeded);
        Assert.Equal(3, Command.Run("result", endless, "--wait", "--store", Store).Code);
    }

    private protected void StudiesGiveALocalRunsNumbers(int workerCount)
    {
        string[] study =
        [
            "study",
            "examples/duopoly.eqm",
            "--methods",
            "rsa,extragradient",
            "--replications",
            "11",
            "--samples",
            "20000",
        ];
        for (int k = 0; k < workerCount; k++)
        {
            Start();
        }

        string id = Submit(study);
        Assert.Equal(
            Timeless(Command.Run([.. study, "--json"]).Output),
            Timeless(Command.Run("result", id, "--wait", "--json", "--store", Store).Output)
        );
        Assert.Equal(
            [id],
            Command.Json("jobs", "--store", Store).EnumerateArray().Select(job => job.GetProperty("id").GetString())
        );
    }

    private protected void StaleAttemptsCannotWrite()
    {
        var files = new Dictionary<string, byte[]> { ["m.eqm"] = "var x\nminimize x^2"u8.ToArray() };
        string id = Jobs.Submit(new Submission("solve", JsonElement.Parse("""{"file": "m.eqm"}"""), files), null).Id;
        var attempts = new Attempts(new Database(Store, create: false));
        Attempt stale = attempts.Start(id);
        Attempt current = attempts.Start(id);
        Assert.False(
            attempts.Holds(stale)
                || attempts.Save(stale, [1], 0.9)
                || attempts.Succeed(stale, new("{}"))
                || attempts.Fail(stale, "x")
                || attempts.Release(stale, null)
        );
        Assert.True(
            attempts.Save(current, [1], 0.1) && attempts.Save(current, [2], 0.2) && attempts.Save(current, [3], 0.3)
        );
        Assert.Equal(
            [
                [3],
                [2],
            ],
            attempts.Checkpoints(current)
        );
        Assert.Equal(0.3, Jobs.Status(id).Progress);
    }
}
