using Equilibria.Tests.Support;
using Equilibria.Tests.Worker.Execution;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Xunit;

namespace Equilibria.Tests.Worker.Storage;

public sealed class PostgresFactAttribute : FactAttribute
{
    public PostgresFactAttribute() =>
        Skip = WorkerProcess.Postgres == "" ? "Needs PostgreSQL: eval \"$(.ci/postgres start)\"" : null;
}

public sealed class PostgresTests : DurabilityTests
{
    private protected override string Store => field ??= WorkerProcess.NewDatabase() + ";Password=open-sesame";

    [PostgresFact]
    public void AKilledWorkersJobIsTakenOver() => SurvivesASignal("KILL");

    [PostgresFact]
    public void AStoppedWorkersJobIsTakenOver() => SurvivesASignal("TERM");

    [PostgresFact]
    public void AnotherProcessCanCancel() => CancelsFromAnotherProcess();

    [PostgresFact]
    public void AStudySpreadOverWorkersGivesALocalRunsNumbers() => StudiesGiveALocalRunsNumbers(2);

    [PostgresFact]
    public void WritesAreFenced() => StaleAttemptsCannotWrite();

    [PostgresFact]
    public void APausedWorkerThatWakesAfterATakeoverChangesNothing()
    {
        var (id, sleeper) = Underway();
        Command.Signal(sleeper.Process, "STOP");
        Start();
        Until(id, status => status.Attempts == 2);
        Command.Signal(sleeper.Process, "CONT");
        AssertFinishesAsADirectRun(id, 2);
        WorkerProcess.Until(
            () => sleeper.Log.Contains($"Job {id} stops here") || sleeper.Log.Contains($"Job {id} succeeded"),
            () => sleeper.Log
        );
    }

    [PostgresFact]
    public void RandomFaultsLoseNoJobAndChangeNoNumber()
    {
        using var trial = new FaultTrial(["dotnet", Command.Executable], size: 0.3, seeds: 1);

        var report = trial.Run(faults: 12);

        Assert.Equal((report.Jobs, report.Jobs), (report.Succeeded, report.Equal));
    }

    [PostgresFact]
    public void ASilentDatabaseFailsTheHealthCheckAndEndsNoAttempt()
    {
        string id = Submit(EndlessSolve);
        using var relay = new Relay(Store);
        var worker = StartOn(relay.Store + ";Timeout=4;Command Timeout=4");
        Until(id, status => status.Progress > 0);

        relay.FallSilent(TimeSpan.FromMinutes(5));
        WorkerProcess.Until(() => Command.Run("health", "--server", worker.Url).Code == 1, () => worker.Log);
        Assert.Contains("cannot be used", Command.Run("status", id, "--server", worker.Url).Error);
        double before = Until(id, status => status.WaitsForWorker).Progress;
        relay.FallSilent(TimeSpan.Zero);

        Assert.Equal(1, Until(id, status => status.Progress > before && !status.WaitsForWorker).Attempts);
    }

    [PostgresFact]
    public void AReadOnlyStoreOfTheFirstReleaseIsReadAndLaterMigrated()
    {
        using (
            var session = new Session(new Npgsql.NpgsqlConnection(PostgresSettings.Read(Store).ConnectionString), true)
        )
        {
            session.Execute(
                $"{new Sql(File.ReadAllText(Repository.File("tests/Equilibria.Tests/Stored/store-1.sql")))}"
            );
        }

        string readOnly = Store + ";Options=-c default_transaction_read_only=on";
        var listed = WorkerProcess.Jobs(readOnly).List(10, null).Jobs;
        Assert.Equal([JobState.Queued, JobState.Running, JobState.Succeeded], listed.Select(job => job.State));
        Assert.Equal("the store is read-only", listed[0].Error);

        Start();

        Assert.All(listed, job => Assert.Equal(JobState.Succeeded, Until(job.Id, status => status.HasEnded).State));
        Assert.Equal(2, Jobs.Status(listed[1].Id).Attempts);
        Assert.Contains("converged", Command.Run("result", listed[0].Id, "--store", readOnly).Output);
    }

    [PostgresFact]
    public void ADatabaseRestartLosesNothingAndLogsNoPassword()
    {
        var (id, worker) = Underway();
        WorkerProcess.RestartPostgres();
        AssertFinishesAsADirectRun(id, 1);
        Until(Submit("solve", "examples/duopoly.eqm"), status => status.State == JobState.Succeeded);
        Assert.DoesNotContain(
            "open-sesame",
            worker.Log
                + Command.Run("jobs", "--store", Store + ";Nonsense=1").Error
                + Command.Run("jobs", "--store", Store + ";Database=absent").Error
        );
    }
}
