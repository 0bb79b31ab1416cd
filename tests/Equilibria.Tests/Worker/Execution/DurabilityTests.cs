using Equilibria.Tests.Support;
using Equilibria.Tests.Worker.Isolation;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Worker.Execution;

/// <summary>What each store must survive, with real processes.</summary>
public abstract class DurabilityTests : ProcessTests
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
        string endless = Submit(EndlessSolve);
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
        string id = WorkerProcess.Store(Jobs, "solve", "{}", "");
        var database = new Database(Store, create: false);
        var attempts = new Attempts(database);
        var (sleeper, queue) = WorkerProcess.Join(database);
        var stale = queue.Take();
        new WorkerRegistry(database).Leave(sleeper);
        var current = WorkerProcess.Join(database).Queue.Take();
        Assert.Empty(queue.Held());
        Assert.False(
            attempts.Save(stale, [1], 0.9)
                || attempts.Succeed(stale, new([]))
                || attempts.Fail(stale, "x", keepsCheckpoints: false)
                || attempts.Note(stale, "x")
                || attempts.Requeue(stale, "x")
                || attempts.Release(stale)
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
