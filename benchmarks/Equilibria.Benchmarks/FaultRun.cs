using System.Diagnostics;
using System.Text.Json;
using System.Text.RegularExpressions;
using Equilibria.Requests;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>The long trial of the worker, on the PostgreSQL that EQUILIBRIA_POSTGRES names.</summary>
internal static partial class FaultRun
{
    private static readonly string[] Methods = ["rsa", "ssmd", "csa", "extragradient", "auto"];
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
                ["kills"] = Kills,
                ["takeover"] = Takeover,
                ["scaling"] = Scaling,
                ["memory"] = Memory,
            }
        );
    }

    private static SolveRequest Job(int seed, long samples, string method = "rsa") =>
        new()
        {
            File = "m.eqm",
            Method = method,
            Samples = samples,
            Seed = seed,
            Threads = 1,
        };

    private static string Submit(LocalJobs jobs, SolveRequest request) =>
        jobs.Submit(
            new Submission("solve", JsonSerializer.SerializeToElement(request, Data.Json.Records), Files),
            null
        ).Id;

    private static WorkerProcess Start(string store, params string[] settings) => new([Command], store, settings);

    private static void Drain(LocalJobs jobs, IEnumerable<string> ids)
    {
        foreach (string id in ids)
        {
            WorkerProcess.Until(() => jobs.Status(id).HasEnded, () => $"{jobs.Status(id)}", seconds: 600);
        }
    }

    private static void Kills()
    {
        string store = WorkerProcess.NewDatabase();
        var jobs = WorkerProcess.Jobs(store);
        var random = new Random(1);
        SolveRequest[] requests =
        [
            .. Enumerable
                .Range(0, 200)
                .Select(k => Job(k, Methods[k % 5] == "auto" ? 250_000_000 : 12_000_000, Methods[k % 5])),
        ];
        string[] ids = Array.ConvertAll(requests, request => Submit(jobs, request));

        WorkerProcess New() => Start(store, "Equilibria__CheckpointInterval=00:00:00.1");
        WorkerProcess[] workers = [New(), New()];
        for (int kill = 0; kill < 100; kill++)
        {
            Thread.Sleep(random.Next(200, 1800));
            int victim = random.Next(2);
            workers[victim].Dispose();
            workers[victim] = New();
        }

        Drain(jobs, ids);
        Array.ForEach(workers, worker => worker.Dispose());
        var statuses = Array.ConvertAll(ids, jobs.Status);
        int equal = Enumerable
            .Range(0, ids.Length)
            .AsParallel()
            .Count(k => statuses[k].State == JobState.Succeeded && EqualsDirectRun(jobs.Result(ids[k]), requests[k]));
        Row(
            "100 random kills of two workers, 200 jobs",
            $"{statuses.Count(status => status.State == JobState.Succeeded)} succeeded, "
                + $"{equal} equal to a direct run; {statuses.Sum(status => status.Attempts - 1)} restarts"
        );
    }

    private static bool EqualsDirectRun(string result, SolveRequest request)
    {
        var direct = request.Prepare(new Worker.Execution.JobFiles(Files)).Solve(request.ToOptions(), default);
        return Time().Replace(result, "") == Time().Replace(direct.ToJson(), "");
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

    [GeneratedRegex("\"seconds\": [^,]*,")]
    private static partial Regex Time();
}
