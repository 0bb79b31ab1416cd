using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Learning.Files;
using Equilibria.Requests;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using Microsoft.ML;
using Microsoft.ML.Data;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Stored;

/// <summary>
/// A sample of each version of each stored format. The samples are never made again: every later release must open them
/// as they are.
/// </summary>
public sealed class StoredFormatTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("checkpoint-1.bin")]
    [InlineData("checkpoint-2.bin")]
    public void ACheckpointResumes(string name)
    {
        long reached = 0;
        var checkpointing = new Checkpointing { Resume = File.ReadAllBytes(Sample(name)) };
        var result = Solver.Solve(
            Model.Load(Sample("checkpoint-1.eqm")).Compile(),
            new()
            {
                Tolerance = 5e-5,
                Checkpointing = checkpointing,
                Progress = new First(progress => reached = progress.Evaluations),
            }
        );
        Assert.InRange(reached, 100_000, result.Evaluations);
        Assert.Equal(SolveStatus.Converged, result.Status);
        Near(KnownAnswers.Utility, result.Point(), 1e-4);
    }

    [Fact]
    public void AResultOpens()
    {
        string text = File.ReadAllText(Sample("result-1.json"));
        Near(28, ResultJson.Read(text).Variables["q[north]"].Value, 1e-6);
        Assert.Equal(text.Trim(), ResultJson.Read(text).ToJson());
    }

    [Fact]
    public void ATrainedModelPredicts() =>
        Assert.Equal(
            ["cherry", "melon"],
            new Predictions(
                FileSource.Disk,
                new(Sample("model-1.zip"), scratch.Write("rows.csv", "size,weight,colour\n2,1000,red\n9,6000,green\n")),
                default
            ).Classes
        );

    [Fact]
    public void ATrainedModelKeepsItsColumnsAndProbabilities()
    {
        string rows = scratch.Write("rows.csv", "size,colour,note\n2,RED,a small stone\n9,green,many seeds\n");
        var predictions = new Predictions(
            FileSource.Disk,
            new(Sample("model-2.zip"), rows) { Probabilities = true },
            default
        );

        Assert.Equal(["cherry", "melon"], predictions.Classes);
        Assert.InRange(predictions.Manifest.Calibration.Slope, 0.1, 10);
    }

    /// <summary>
    /// A monopolist's cost was estimated as 20, and its capacity of 30 comes from the model's tables.
    /// </summary>
    [Fact]
    public void AnEquilibriumTransformerPredictsAsItDid()
    {
        var ml = new MLContext();
        var rows = ml.Data.LoadFromTextFile(scratch.Write("rows.csv", "40\n200\n"), [new("level", DataKind.Single, 0)]);
        var prices = ml.Model.Load(Sample("equilibrium-1.zip"), out _).Transform(rows).GetColumn<float>("Score");
        Assert.Equal([30f, 170f], prices);
    }

    /// <summary>Its file has categories that differ in case and missing ones, which now make other features.</summary>
    [Fact]
    public void ATrainingGoesOnWithTheFeaturesThatItHad()
    {
        using var stop = new CancellationTokenSource();
        var request = new TrainRequest
        {
            File = Sample("training-1.csv"),
            Method = "ssmd",
            Epochs = 30_000_000,
            Tolerance = 1e-12,
        };
        var checkpointing = new Checkpointing { Resume = File.ReadAllBytes(Sample("training-1.bin")) };
        stop.CancelAfter(TimeSpan.FromSeconds(1));
        var result = request.Run(FileSource.Disk, checkpointing, stop.Token);

        Assert.Equal(2 + 4, result.Data.Features);
        Assert.InRange(result.Seconds, 2, double.MaxValue);
        Assert.InRange(result.Fits[0].Gap, 0, 1e-4);
    }

    /// <summary>
    /// The store of a worker that was killed: a finished solve and training, a solve with checkpoints, and a study
    /// still queued.
    /// </summary>
    [Fact]
    public void AJobStoreKeepsItsResultsAndFinishesItsJobs()
    {
        string store = scratch.Write("jobs.db", File.ReadAllBytes(Sample("store-1.sqlite")));
        var jobs = WorkerProcess.Jobs(store);
        var before = jobs.List(10, null).Jobs;
        Assert.Equal(
            [JobState.Queued, JobState.Running, JobState.Succeeded, JobState.Succeeded],
            before.Select(job => job.State)
        );
        Assert.NotEmpty(jobs.Model(before[2].Id));
        Near(28, ResultJson.Read(jobs.Result(before[3].Id)).Variables["q[north]"].Value, 1e-6);
        using var worker = new WorkerProcess(["dotnet", Command.Executable], store);
        WorkerProcess.Until(() => jobs.List(10, null).Jobs.TrueForAll(job => job.HasEnded), () => worker.Log);
        Assert.All(jobs.List(10, null).Jobs, job => Assert.Equal(JobState.Succeeded, job.State));
        Assert.DoesNotContain("damaged", worker.Log);
        Near([84.44, 84.40], ResultJson.Read(jobs.Result(before[1].Id)).Point(), 2e-3);
    }

    /// <summary>
    /// The same of version 2: a finished solve of two stages and a training, and a sweep that is half done.
    /// </summary>
    [Fact]
    public void AJobStoreKeepsItsDetailsAndFinishesItsSweep()
    {
        string store = scratch.Write("jobs.db", File.ReadAllBytes(Sample("store-2.sqlite")));
        string[] ids = [.. WorkerProcess.Jobs(store).List(10, null).Jobs.Select(job => job.Id)];
        using var worker = new WorkerProcess(["dotnet", Command.Executable], store);

        Command.Json("result", ids[2], "--scenarios", scratch["yields.csv"], "--store", store);
        Command.Json("result", ids[1], "--report", scratch["fruit.html"], "--store", store);
        var sweep = Sweep.Read(Command.Json("result", ids[0], "--wait", "--store", store));

        Assert.Equal(1 + 3, File.ReadAllLines(scratch["yields.csv"]).Length);
        Assert.Contains("note.stone", File.ReadAllText(scratch["fruit.html"]));
        Near([0, 1, 2], [.. sweep.Results.Select(result => result.Variables["x"].Value)], 5e-3);
        Assert.DoesNotContain("damaged", worker.Log);
    }

    private static string Sample(string name) => Repository.File($"tests/Equilibria.Tests/Stored/{name}");

    private sealed class First(Action<SolveProgress> action) : IProgress<SolveProgress>
    {
        private int reports;

        public void Report(SolveProgress value)
        {
            if (reports++ == 0)
            {
                action(value);
            }
        }
    }
}
