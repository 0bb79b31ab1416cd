using Equilibria.Tests.Support;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Xunit;

namespace Equilibria.Tests.Worker.Storage;

/// <summary>
/// A store that refuses some writes, as a full or read-only one does. Triggers stand in for the disk.
/// </summary>
public class StoreFaultTests
{
    private const string Bowl = "var x\nminimize (x - 3)^2";
    private const string Noisy = "random z ~ normal(0, 1)\nvar x\nminimize abs(x - z) + x^2";
    private const string Endless = """, "method": "rsa", "samples": 10000000000000, "threads": 1""";

    [Fact]
    public void AResultThatDoesNotFitLeavesItsSlotAndWaits()
    {
        using var host = new OwnHost();
        host.Sql(Refuse("INSERT ON eq_results WHEN NEW.result LIKE '%large%'"));
        string large = host.Solve("var large\nminimize large^2");
        string next = host.Solve(Bowl);

        Assert.Equal(JobState.Succeeded, host.Until(next, status => status.HasEnded).State);
        Assert.Matches("result .* cannot be saved.*no room", host.Jobs.Status(large).Error);
        Assert.False(host.IsHealthy);

        host.Sql("DROP TRIGGER refuse");
        var ended = host.Until(large, status => status.HasEnded);
        Assert.Equal((JobState.Succeeded, 1, null), (ended.State, ended.Attempts, ended.Error));
        host.Until(() => host.IsHealthy);
    }

    [Fact]
    public void AResultThatNeverFitsFailsItsJob()
    {
        using var host = new OwnHost(options => options.RetryLimit = TimeSpan.FromSeconds(1));
        host.Sql(Refuse("INSERT ON eq_results"));

        var ended = host.Until(host.Solve(Bowl), status => status.HasEnded);

        Assert.Equal(JobState.Failed, ended.State);
        Assert.Contains("no room", ended.Error);
    }

    [Fact]
    public void RefusedCheckpointsShowInTheStatusAndOnceInTheLog()
    {
        using var host = new OwnHost(options => options.CheckpointInterval = TimeSpan.FromSeconds(0.02));
        host.Sql(Refuse("INSERT ON eq_checkpoints"));
        string id = host.Solve(Noisy, Endless);

        var first = host.Until(id, status => status.Error is not null);
        host.Until(id, status => status.Updated > first.Updated.AddSeconds(1));
        host.Sql("DROP TRIGGER refuse");

        Assert.Matches("checkpoint .* cannot be saved", first.Error);
        Assert.Equal(1, host.Until(id, status => status is { Progress: > 0, Error: null }).Attempts);
        host.Until(() => host.IsHealthy);
        Assert.Single(host.Lines, line => line.Contains("no room"));
        Assert.Single(host.Lines, line => line.Contains("healthy again"));
    }

    [Theory]
    [InlineData("INSERT ON eq_workers")]
    [InlineData("UPDATE ON eq_jobs")]
    public void HealthFailsWithoutAHeartbeatOrWithAStalledQueue(string write)
    {
        using var host = new OwnHost();
        host.Sql(Refuse(write));
        string id = host.Solve(Bowl);

        host.Until(() => !host.IsHealthy);
        host.Sql("DROP TRIGGER refuse");

        host.Until(() => host.IsHealthy);
        Assert.Equal(JobState.Succeeded, host.Until(id, status => status.HasEnded).State);
    }

    [Fact]
    public void AJobWhoseStartWasNeverHeardOfIsTakenAgain()
    {
        using var host = new OwnHost();
        string id = host.Solve(Bowl);
        host.Until(id, status => status.HasEnded);

        host.Sql("DELETE FROM eq_results; UPDATE eq_jobs SET state = 'running', epoch = 7");

        Assert.Equal(8, host.Until(id, status => status.HasEnded).Attempts);
    }

    [Fact]
    public void AStoreOfTheFirstReleaseIsReadWithoutAWrite()
    {
        using var scratch = new Scratch();
        byte[] stored = File.ReadAllBytes(Repository.File("tests/Equilibria.Tests/Stored/store-1.sqlite"));
        string store = scratch.Write("jobs.db", stored);

        string id = Command.Json("jobs", "--state", "succeeded", "--store", store)[1].GetProperty("id").GetString();
        var result = Command.Run("result", id, "--report", scratch["r.html"], "--store", store);

        Assert.Contains("q[north]", result.Output);
        Assert.Equal(0, Command.Json("workers", "--store", store).GetArrayLength());
        Assert.Equal(stored, File.ReadAllBytes(store));
    }

    [Fact]
    public void RetentionFreesTheSpaceButOutlastsAWrongClock()
    {
        using var scratch = new Scratch();
        var database = new Database(scratch["jobs.db"], create: true);
        var jobs = new LocalJobs(database, new WorkerOptions());
        var retention = new Equilibria.Worker.Execution.Retention(
            database,
            new JobStore(database),
            TimeSpan.FromDays(7),
            Microsoft.Extensions.Logging.Abstractions.NullLogger<Equilibria.Worker.Execution.Retention>.Instance
        );
        string queued = WorkerProcess.Store(jobs, "solve", "{}", Bowl);
        jobs.Cancel(WorkerProcess.Store(jobs, "solve", "{}", new string(' ', 5_000_000)));

        void SweepAfter(int days)
        {
            using var session = database.Open();
            session.Execute($"UPDATE eq_jobs SET updated = updated - {days * 86_400_000L}");
            retention.Sweep();
        }

        SweepAfter(365);
        SweepAfter(-365);
        SweepAfter(8);
        Assert.Equal(2, jobs.List(10, null).Jobs.Count);

        retention.Sweep();
        Assert.Equal([queued], jobs.List(10, null).Jobs.Select(job => job.Id));
        Assert.InRange(new FileInfo(scratch["jobs.db"]).Length, 1, 200_000);
    }

    private static string Refuse(string write) =>
        $"CREATE TRIGGER refuse BEFORE {write} BEGIN SELECT RAISE(ABORT, 'no room'); END";
}
