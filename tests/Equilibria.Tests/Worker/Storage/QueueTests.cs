using Equilibria.Runtime;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using Equilibria.Worker.Execution;
using Equilibria.Worker.Storage;
using Xunit;

namespace Equilibria.Tests.Worker.Storage;

/// <summary>Who gets which job, and when a worker counts as dead.</summary>
public sealed class QueueTests : IDisposable
{
    private static readonly TimeSpan Takeover = TimeSpan.FromSeconds(10);
    private readonly Scratch scratch = new();
    private readonly Database database;
    private readonly LocalJobs jobs;

    public QueueTests()
    {
        database = new Database(scratch["jobs.db"], create: true);
        jobs = new LocalJobs(database, new WorkerOptions());
    }

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(0, 11)]
    [InlineData(-1e7, 11)]
    [InlineData(5, 6)]
    [InlineData(1e7, 3)]
    public void ASilentWorkerIsDeadAfterEnoughLooksWhateverTheClockSays(double silence, int looks)
    {
        var watch = new FailureDetector();
        List<HeartbeatRecord> silent = [new("a", Beat: 1, TimeSpan.FromSeconds(silence), Takeover)];

        Assert.Equal(looks, Enumerable.Range(1, 100).First(_ => watch.Dead(silent).Count > 0));
    }

    [Fact]
    public void AWorkerThatBeatsLivesThoughTheClockJumps()
    {
        var watch = new FailureDetector();

        Assert.All(Enumerable.Range(0, 100), beat =>
            Assert.Empty(watch.Dead([new("a", beat, TimeSpan.FromDays(365), Takeover)]))
        );
    }

    [Fact]
    public void AnOutageOfTheStoreIsNoWorkersDeath()
    {
        var watch = new FailureDetector();
        List<HeartbeatRecord> silent = [new("a", Beat: 1, TimeSpan.FromHours(1), Takeover)];
        watch.Dead(silent);

        watch.Forget();

        Assert.Equal(11, Enumerable.Range(1, 100).First(_ => watch.Dead(silent).Count > 0));
    }

    [Fact]
    public void AStatusNamesItsWorkerAndSaysWhenThatIsGone()
    {
        string id = Add();
        var (worker, queue) = WorkerProcess.Join(database);
        queue.Take();

        var held = jobs.Status(id);
        Assert.Equal((worker.Name, false), (held.Worker, held.WaitsForWorker));
        Assert.InRange(held.Started.Value, held.Submitted, DateTimeOffset.UtcNow.AddSeconds(1));
        Assert.Equal([(worker.Name, 1)], jobs.Workers().Select(listed => (listed.Name, listed.Running)));
        Assert.Null(WorkerProcess.Join(database).Queue.Take());

        new WorkerRegistry(database).Leave(worker);
        Assert.True(jobs.Status(id).WaitsForWorker);
        Assert.Null(queue.Take());
    }

    [Fact]
    public void JobsThatLostTheirWorkersTogetherRunApartAndBlockNoOther()
    {
        string[] suspects = [Add(), Add()];
        for (int death = 0; death < 2; death++)
        {
            var (worker, doomed) = WorkerProcess.Join(database);
            Assert.Equal(suspects, new[] { doomed.Take().Id, doomed.Take().Id });
            new WorkerRegistry(database).Leave(worker);
        }

        string fresh = Add();
        var queue = WorkerProcess.Join(database).Queue;

        Assert.Equal([suspects[0], fresh, null], new[] { queue.Take()?.Id, queue.Take()?.Id, queue.Take()?.Id });
        Assert.Equal(suspects[1], WorkerProcess.Join(database).Queue.Take().Id);
    }

    [Fact]
    public void ARetryRunsOnlyThePartsThatDidNotSucceed()
    {
        string id = Add(parts: 2);
        var queue = WorkerProcess.Join(database).Queue;
        new Attempts(database).Succeed(queue.Take(), new([], [1]));
        Assert.Equal([id], jobs.List(10, null, JobState.Running).Jobs.Select(job => job.Id));
        Assert.Throws<InputException>(() => jobs.Retry(id));
        jobs.Cancel(id);

        jobs.Retry(id);

        Assert.Equal(1, queue.Take().Part);
        Assert.Null(queue.Take());
    }

    [Fact]
    public void TheQueuesDepthAndAgeCountJobsThatNoWorkerHasBegun()
    {
        Add(parts: 3);
        Add(parts: 3);
        Add();
        WorkerProcess.Join(database).Queue.Take();
        using (var session = database.Open())
        {
            session.Execute($"UPDATE eq_jobs SET submitted = submitted - 3600000");
        }

        var (depth, age) = new StatusReader(database).Queue();

        Assert.Equal((2, 1), (depth, age.Hours));
    }

    [Fact]
    public void OnlySlowSavesInARowStretchTheWait()
    {
        var pace = new SavePace(interval: 2, start: 0);
        pace.Saved(began: 2, ended: 2.001);
        pace.Saved(began: 4, ended: 13);
        Assert.True(pace.IsDue(15));

        pace.Saved(began: 15, ended: 16);
        Assert.Equal((false, true), (pace.IsDue(65), pace.IsDue(66)));
    }

    private string Add(int parts = 0) => WorkerProcess.Store(jobs, "solve", "{}", "", parts);
}
