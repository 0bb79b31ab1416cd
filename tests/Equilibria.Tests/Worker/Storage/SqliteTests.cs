using Equilibria.Tests.Support;
using Equilibria.Tests.Worker.Execution;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Worker.Storage;

public sealed class SqliteTests : DurabilityTests
{
    [Theory]
    [InlineData("KILL")]
    [InlineData("TERM")]
    public void AJobSurvivesItsWorker(string signal) => SurvivesASignal(signal);

    [Fact]
    public void AnotherProcessCanCancel() => CancelsFromAnotherProcess();

    [Fact]
    public void AStudyJobGivesALocalRunsNumbers() => StudiesGiveALocalRunsNumbers(1);

    [Fact]
    public void WritesAreFenced() => StaleAttemptsCannotWrite();

    [Fact]
    public void ASecondWorkerIsRefusedAndStealsNothing()
    {
        string id = Submit(EndlessSolve);
        string url = Start().Url;
        Until(id, status => status.State == JobState.Running);
        var second = Command.Run("worker", "--store", Store, "--urls", "http://127.0.0.1:0");
        var samePort = Command.Run("worker", "--store", Scratch["other.db"], "--urls", url);
        Assert.Equal((2, 2, 1), (second.Code, samePort.Code, Jobs.Status(id).Attempts));
        Assert.Contains("another worker", second.Error);
        Assert.DoesNotContain("   at ", second.Error + samePort.Error);
    }

    [Fact]
    public void ADamagedCheckpointFallsBackToTheOneBefore()
    {
        var (id, worker) = Underway();
        double first = Jobs.Status(id).Progress;
        Until(id, status => status.Progress > first);
        worker.Process.Kill();
        worker.Process.WaitForExit();
        using (var session = new Database(Store, create: false).Open())
        {
            session.Execute(
                $"""
                UPDATE eq_checkpoints SET content = substr(content, 1, 60)
                WHERE number = (SELECT MAX(number) FROM eq_checkpoints)
                """
            );
        }

        var successor = Start();
        AssertFinishesAsADirectRun(id, 2);
        Assert.Contains("goes on from the one before", successor.Log);
    }

    [Fact]
    public void AJobThatKeepsKillingItsWorkerFailsAndBlocksNoOther()
    {
        string deadly = Submit(EndlessSolve);
        string[] settings = ["Equilibria__MaxAttempts=2", "Equilibria__CheckpointInterval=01:00:00"];
        for (int attempt = 1; attempt <= 2; attempt++)
        {
            var worker = Start(settings);
            Until(deadly, status => status.Attempts == attempt);
            worker.Process.Kill();
            worker.Process.WaitForExit();
        }

        string next = Submit("solve", "examples/duopoly.eqm");
        Start(settings);
        Until(next, status => status.State == JobState.Succeeded);
        Until(deadly, status => status.State == JobState.Failed);
        Assert.Contains("worker died", Jobs.Status(deadly).Error);
    }

    [Fact]
    public void AJobCarriesItsFilesAndReturnsItsModel()
    {
        string data = Scratch.Write(
            "data/rows.csv",
            File.ReadAllBytes(Repository.File("datasets/breast-cancer/wdbc.csv"))
        );
        string direct = Timeless(Command.Run("train", data, "--json", "--output", Scratch["direct.zip"]).Output);
        string id = Submit("train", data);
        string market = Submit("solve", "examples/power-market.eqm");
        File.Delete(data);
        string url = Start().Url;
        Assert.Equal(
            direct,
            Timeless(
                Command.Run("result", id, "--wait", "--json", "--output", Scratch["job.zip"], "--server", url).Output
            )
        );
        Assert.Equal(File.ReadAllBytes(Scratch["direct.zip"]), File.ReadAllBytes(Scratch["job.zip"]));
        Assert.Contains("q[coal]", Command.Run("result", market, "--wait", "--server", url).Output);
    }

    [Fact]
    public void ALaterStoreOrAnotherFileIsRefusedUntouched()
    {
        Submit("solve", "examples/duopoly.eqm");
        using (var session = new Database(Store, create: false).Open())
        {
            session.Execute($"INSERT INTO eq_schema VALUES ({Schema.Version + 1})");
        }

        Assert.Contains("later Equilibria", Command.Run("jobs", "--store", Store).Error);
        string notes = Scratch.Write("notes.txt", new string('x', 5000));
        Assert.Equal(2, Command.Run("jobs", "--store", notes).Code);
        Assert.Equal(new string('x', 5000), File.ReadAllText(notes));
    }

    [Fact]
    public void AKilledTwoStageSolveEndsAsADirectOne()
    {
        string model = Scratch.Write(
            "shortfall.eqm",
            "random d ~ normal(100, 10)\nvar x\nrecourse y in [0, inf]\nconstraint x + y >= d\nminimize x + 30 * y"
        );
        string[] job = ["solve", model, "--tolerance", "2e-5"];
        string id = Submit(job);
        var worker = Start();
        Until(id, status => status.Progress > 0);
        Command.Signal(worker.Process, "KILL");
        Start();

        Until(id, status => status.HasEnded);
        Assert.Equal(
            Timeless(Command.Run([.. job, "--json"]).Output),
            Timeless(Command.Run("result", id, "--store", Store, "--json").Output)
        );
    }
}
