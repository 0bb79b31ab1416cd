using System.Data.Common;
using System.Diagnostics;
using System.Text.RegularExpressions;
using Equilibria.Worker;
using static System.FormattableString;

namespace Equilibria.Tests.Support;

/// <summary>
/// Throws random faults at two workers and their PostgreSQL, while it keeps their queue filled with two-stage solves,
/// trainings, sweeps and studies. Then it compares every result with the direct command's.
/// </summary>
/// <param name="command">The program and its first arguments.</param>
/// <param name="size">How long the jobs are; at 1, each takes about two seconds.</param>
/// <param name="seeds">How many different jobs there are of each kind.</param>
internal sealed partial class FaultTrial(string[] command, double size, int seeds) : IDisposable
{
    private const int Kinds = 4;
    private const int JobsInQueue = 4;

    /// <summary>The shortest takeover time, so that pauses and stalls fall on both sides of it.</summary>
    private const double TakeoverSeconds = 3;

    private const double LongestSilence = 5;

    private const string Shortfall = """
        param fine = 30
        random d ~ normal(100, 10)
        var x
        recourse y in [0, inf]
        constraint x + y >= d
        minimize x + fine * y
        """;

    private const string Stall = """
        param cost = 3
        random demand ~ lognormal(4, 0.5)
        var stock in [0, 400]
        maximize 10 * min(stock, demand) - cost * stock
        """;

    private readonly Scratch scratch = new();
    private readonly string store = WorkerProcess.NewDatabase();
    private readonly Random random = new(1);
    private readonly List<string> ids = [];
    private readonly WorkerProcess[] workers = new WorkerProcess[2];
    private readonly List<Task> pauses = [];

    public enum Fault
    {
        KillWorker,
        KillJob,
        StopWorker,
        PauseWorker,
        RestartDatabase,
        StallDatabase,
    }

    private Relay Relay => field ??= new Relay(store);

    private LocalJobs Jobs => field ??= WorkerProcess.Jobs(store);

    /// <summary>The kinds of fault come in shuffled rounds, so that a short trial has them all.</summary>
    public Report Run(int faults)
    {
        scratch.Write("shortfall.eqm", Shortfall);
        scratch.Write("stall.eqm", Stall);
        var round = Enum.GetValues<Fault>();
        for (int k = 0; k < faults; k++)
        {
            Refill();
            Revive();
            Thread.Sleep(random.Next(200, 2000));
            if (k % round.Length == 0)
            {
                random.Shuffle(round);
            }

            Inject(round[k % round.Length], workers[random.Next(workers.Length)]);
        }

        Task.WaitAll(pauses);
        WorkerProcess.Until(Drained, () => string.Concat(workers.Select(worker => worker.Log)), seconds: 600);
        return Judge();
    }

    public void Dispose()
    {
        Array.ForEach(workers, worker => worker?.Dispose());
        Relay.Dispose();
        scratch.Dispose();
    }

    /// <summary>A restart of the database breaks the connections that were open.</summary>
    private static T Retried<T>(Func<T> ask)
    {
        try
        {
            return ask();
        }
        catch (DbException)
        {
            return ask();
        }
    }

    private string[] Job(int number)
    {
        string stall = scratch["stall.eqm"];
        string[] job = (number % Kinds) switch
        {
            0 => ["solve", scratch["shortfall.eqm"], "--tolerance", Invariant($"{2e-5 / size}")],
            1 =>
            [
                "train",
                Repository.File("datasets/breast-cancer/wdbc.csv"),
                "--label=diagnosis",
                "--no-scale",
                "--lambda=1e-6",
                $"--epochs={Scaled(12_000)}",
            ],
            2 => ["solve", stall, "--sweep=cost=2:6:5", "--method=rsa", $"--samples={Scaled(8e6)}"],
            _ => ["study", stall, "--methods=rsa,ssmd", "--replications=2", $"--samples={Scaled(4e6)}"],
        };
        return [.. job, "--threads=1", Invariant($"--seed={1 + number / Kinds % seeds}")];

        string Scaled(double amount) => Invariant($"{(long)(size * amount)}");
    }

    private string Output(string[] arguments)
    {
        var info = new ProcessStartInfo(command[0], [.. command[1..], .. arguments])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        using var process = Process.Start(info)!;
        var errors = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? output.Trim() : throw new InvalidOperationException(errors.Result);
    }

    private int Unfinished() => Retried(() => Jobs.List(LocalJobs.LargestPage, null)).Jobs.Count(job => !job.HasEnded);

    private void Refill()
    {
        for (int missing = JobsInQueue - Unfinished(); missing > 0; missing--)
        {
            ids.Add(Output(["submit", .. Job(ids.Count), "--store", store]));
        }
    }

    /// <summary>As a service manager would. The faults come too fast for the usual limit on attempts.</summary>
    private void Revive()
    {
        for (int k = 0; k < workers.Length; k++)
        {
            if (workers[k] is not { Process.HasExited: false })
            {
                workers[k]?.Dispose();
                workers[k] = new WorkerProcess(
                    command,
                    Relay.Store,
                    "Equilibria__CheckpointInterval=00:00:00.1",
                    $"Equilibria__TakeoverAfter={TimeSpan.FromSeconds(TakeoverSeconds)}",
                    "Equilibria__MaxAttempts=1000"
                );
            }
        }
    }

    private bool Drained()
    {
        Revive();
        return Unfinished() == 0;
    }

    private void Inject(Fault fault, WorkerProcess worker)
    {
        var silence = TimeSpan.FromSeconds(LongestSilence * Math.Pow(random.NextDouble(), 2));
        int[] process = [worker.Process.Id];
        switch (fault)
        {
            case Fault.KillWorker:
                WorkerProcess.Signal("KILL", process);
                break;
            case Fault.KillJob:
                WorkerProcess.Signal("KILL", worker.Children);
                break;
            case Fault.StopWorker:
                WorkerProcess.Signal("TERM", [.. process, .. worker.Children]);
                break;
            case Fault.PauseWorker:
                int[] paused = [.. process, .. worker.Children];
                WorkerProcess.Signal("STOP", paused);
                pauses.Add(
                    Task.Delay(silence).ContinueWith(_ => WorkerProcess.Signal("CONT", paused), TaskScheduler.Default)
                );
                break;
            case Fault.RestartDatabase:
                WorkerProcess.RestartPostgres();
                break;
            default:
                Relay.FallSilent(silence);
                break;
        }
    }

    private Report Judge()
    {
        var direct = Enumerable
            .Range(0, Math.Min(ids.Count, Kinds * seeds))
            .AsParallel()
            .AsOrdered()
            .Select(Direct)
            .ToList();
        var statuses = ids.ConvertAll(Jobs.Status);
        return new(
            ids.Count,
            statuses.Count(status => status.State == JobState.Succeeded),
            statuses
                .Index()
                .Count(job =>
                    job.Item.State == JobState.Succeeded && Stored(job.Item) == direct[job.Index % direct.Count]
                ),
            statuses.Sum(status => status.Attempts - 1)
        );
    }

    private (string Json, string Model) Direct(int number)
    {
        string[] job = Job(number);
        string model = scratch[Invariant($"{number}.zip")];
        bool isTraining = job[0] == "train";
        string json = Output(isTraining ? [.. job, "--json", "--output", model] : [.. job, "--json"]);
        return (Time().Replace(json, ""), isTraining ? Convert.ToBase64String(File.ReadAllBytes(model)) : "");
    }

    private (string Json, string Model) Stored(JobStatus job) =>
        (
            Time().Replace(Jobs.Result(job.Id), ""),
            job.Kind == "train" ? Convert.ToBase64String(Jobs.Model(job.Id)) : ""
        );

    [GeneratedRegex("\"seconds\": [^,\n]*")]
    private static partial Regex Time();

    /// <summary>A job is equal if its JSON, but for the time, and its model are the direct command's.</summary>
    internal sealed record Report(int Jobs, int Succeeded, int Equal, int Restarts);
}
