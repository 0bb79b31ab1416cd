using System.Diagnostics;
using System.Text.Json;
using Equilibria.Requests;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>The long trial of the worker, on the PostgreSQL that EQUILIBRIA_POSTGRES names.</summary>
internal static class FaultRun
{
    private static readonly Dictionary<string, byte[]> Files = new()
    {
        ["m.eqm"] = File.ReadAllBytes(Repository.Example("newsvendors")),
    };

    public static void Run(string[] parts)
    {
        if (WorkerProcess.Postgres == "")
        {
            throw new InvalidOperationException("First run: eval \"$(.ci/postgres start)\"");
        }

        Header("trial", "result");
        RunNamed(
            parts,
            new()
            {
                ["random"] = RandomFaults,
                ["takeover"] = Takeover,
                ["scaling"] = Scaling,
                ["memory"] = Memory,
            }
        );
    }

    private static SolveRequest Job(int seed, long samples) =>
        new()
        {
            File = "m.eqm",
            Method = "rsa",
            Samples = samples,
            Seed = seed,
            Threads = 1,
        };

    private static string Submit(LocalJobs jobs, SolveRequest request) =>
        jobs.Submit(
            new CheckedJob(
                new("solve", JsonSerializer.SerializeToElement(request, Data.Json.Records), Files),
                Parts: 0
            ),
            null
        ).Id;

    private static WorkerProcess Start(string store) => new([Command], store);

    private static void Drain(LocalJobs jobs, IEnumerable<string> ids)
    {
        foreach (string id in ids)
        {
            WorkerProcess.Until(() => jobs.Status(id).HasEnded, () => $"{jobs.Status(id)}", seconds: 600);
        }
    }

    private static void RandomFaults()
    {
        using var trial = new FaultTrial([Command], size: 1, seeds: 5);
        var report = trial.Run(faults: 1000);
        Row(
            "1,000 random faults",
            $"{report.Jobs} jobs; {report.Succeeded} succeeded, {report.Equal} equal to a direct run; "
                + $"{report.Restarts} restarts"
        );
    }

    private static void Takeover()
    {
        string store = WorkerProcess.NewDatabase();
        var jobs = WorkerProcess.Jobs(store);
        string id = Submit(jobs, Job(1, 1_000_000_000_000));
        var holder = Start(store);
        var times = new List<double>();
        for (int attempt = 1; attempt <= 3; attempt++)
        {
            double before = jobs.Status(id).Progress;
            WorkerProcess.Until(() => jobs.Status(id).Progress > before, () => holder.Log);
            var heir = Start(store);
            _ = heir.Url;
            holder.Dispose();
            times.Add(Seconds(() => WorkerProcess.Until(() => jobs.Status(id).Attempts > attempt, () => heir.Log)));
            holder = heir;
        }

        holder.Dispose();
        Row("takeover after kill -9, three times", $"{times.Min():F1} to {times.Max():F1} s");
    }

    private static void Scaling()
    {
        double Throughput(int count)
        {
            string store = WorkerProcess.NewDatabase();
            var jobs = WorkerProcess.Jobs(store);
            var workers = Enumerable.Range(0, count).Select(_ => Start(store)).ToList();
            Drain(jobs, [.. workers.Select(worker => Submit(jobs, Job(worker.Url.Length, 20_000_000)))]);
            double seconds = Seconds(() =>
                Drain(jobs, [.. Enumerable.Range(0, 10).Select(k => Submit(jobs, Job(k, 60_000_000)))])
            );
            workers.ForEach(worker => worker.Dispose());
            return seconds;
        }

        double one = Throughput(1);
        double two = Throughput(2);
        Row(
            "ten one-thread jobs on one worker, and on two",
            $"{one:F1} s and {two:F1} s: {one / two:F2} times as fast"
        );
    }

    private static void Memory()
    {
        string store = WorkerProcess.NewDatabase();
        var jobs = WorkerProcess.Jobs(store);
        var readings = new List<long>();
        using var worker = Start(store);
        for (int round = 0; round < 4; round++)
        {
            var request = new SolveRequest { File = "m.eqm", Tolerance = 0.01 };
            Drain(jobs, [.. Enumerable.Range(0, 500).Select(seed => Submit(jobs, request with { Seed = seed }))]);
            using var process = Process.GetProcessById(worker.Process.Id);
            readings.Add(process.WorkingSet64 >> 20);
        }

        Row("a worker's resident memory after 500, 1,000, 1,500 and 2,000 jobs", $"{string.Join(", ", readings)} MB");
    }
}
