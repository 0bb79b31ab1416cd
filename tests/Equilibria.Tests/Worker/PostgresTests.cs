using System.Diagnostics;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using Xunit;

namespace Equilibria.Tests.Worker;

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
    public void ADatabaseRestartLosesNothingAndLogsNoPassword()
    {
        var (id, worker) = Underway();
        using (
            var restart = Process.Start("sh", ["-c", Environment.GetEnvironmentVariable("EQUILIBRIA_POSTGRES_RESTART")])
        )
        {
            restart.WaitForExit();
        }

        Npgsql.NpgsqlConnection.ClearAllPools();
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
