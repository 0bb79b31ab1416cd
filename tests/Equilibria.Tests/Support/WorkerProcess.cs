using System.Diagnostics;
using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Npgsql;

namespace Equilibria.Tests.Support;

/// <summary>A real worker on a loopback port of its own choice. Disposing of it kills it.</summary>
internal sealed partial class WorkerProcess : IDisposable
{
    private readonly StringBuilder log = new();

    /// <summary>The command is the program and its first arguments; settings are "NAME=VALUE" variables.</summary>
    public WorkerProcess(string[] command, string store, params string[] settings)
    {
        var info = new ProcessStartInfo(
            command[0],
            [.. command[1..], "worker", "--store", store, "--urls", "http://127.0.0.1:0"]
        )
        {
            RedirectStandardError = true,
        };
        foreach (string setting in settings)
        {
            info.Environment[setting.Split('=')[0]] = setting.Split('=', 2)[1];
        }

        Process = new Process { StartInfo = info };
        Process.ErrorDataReceived += (_, line) =>
        {
            lock (log)
            {
                log.AppendLine(line.Data);
            }
        };
        Process.Start();
        Process.BeginErrorReadLine();
    }

    public static string Postgres => Environment.GetEnvironmentVariable("EQUILIBRIA_POSTGRES") ?? "";

    public Process Process { get; }

    public string Log
    {
        get
        {
            lock (log)
            {
                return log.ToString();
            }
        }
    }

    /// <summary>The processes of its jobs and checks.</summary>
    public int[] Children =>
        Array.ConvertAll(Shell($"pgrep -P {Process.Id}").Split('\n', StringSplitOptions.RemoveEmptyEntries), id =>
            int.Parse(id, CultureInfo.InvariantCulture)
        );

    /// <summary>Waits until it listens.</summary>
    public string Url
    {
        get
        {
            Until(() => Log.Contains("Application started"), () => Log);
            return Listening().Match(Log).Groups[1].Value;
        }
    }

    /// <summary>The connection string of a new, empty database.</summary>
    public static string NewDatabase()
    {
        string name = $"test_{Guid.NewGuid():N}";
        using var connection = new NpgsqlConnection($"{Postgres};Pooling=false;Gss Encryption Mode=Disable");
        connection.Open();
        using var command = new NpgsqlCommand($"CREATE DATABASE {name}", connection);
        command.ExecuteNonQuery();
        return $"{Postgres};Database={name}";
    }

    public static void RestartPostgres()
    {
        Shell(Environment.GetEnvironmentVariable("EQUILIBRIA_POSTGRES_RESTART")!);
        NpgsqlConnection.ClearAllPools();
    }

    public static LocalJobs Jobs(string store) => new(new Database(store, create: true), new WorkerOptions());

    /// <summary>Stores a job without checking it. Its one file is m.eqm.</summary>
    public static string Store(LocalJobs jobs, string kind, string arguments, string model, int parts = 0)
    {
        var files = new Dictionary<string, byte[]> { ["m.eqm"] = Encoding.UTF8.GetBytes(model) };
        return jobs.Submit(new CheckedJob(new(kind, JsonElement.Parse(arguments), files), parts), null).Id;
    }

    /// <summary>Puts a worker on the roster that does only what the test makes it.</summary>
    public static (WorkerIdentity Worker, JobQueue Queue) Join(Database database)
    {
        var options = new WorkerOptions();
        var worker = new WorkerIdentity(options);
        new WorkerRegistry(database).Beat(worker, beat: 1, fault: null);
        return (worker, new JobQueue(database, worker, options));
    }

    public static void Signal(string signal, int[] processes) =>
        Shell($"kill -{signal} {string.Join(' ', processes)} 2>/dev/null");

    /// <summary>A process that has ended, and that no parent has waited for, has the state Z.</summary>
    public static bool IsAlive(int process) => Shell($"ps -o state= -p {process}").Trim() is not ("" or "Z");

    public static void Until(Func<bool> reached, Func<string> explain, double seconds = 120)
    {
        for (var clock = Stopwatch.StartNew(); !reached(); Thread.Sleep(50))
        {
            if (clock.Elapsed.TotalSeconds > seconds)
            {
                throw new TimeoutException(explain());
            }
        }
    }

    public void Dispose()
    {
        Process.Kill();
        Process.WaitForExit();
        Process.Dispose();
    }

    private static string Shell(string line)
    {
        using var shell = Process.Start(new ProcessStartInfo("sh", ["-c", line]) { RedirectStandardOutput = true })!;
        string output = shell.StandardOutput.ReadToEnd();
        shell.WaitForExit();
        return output;
    }

    [GeneratedRegex(@"Now listening on: (\S+)")]
    private static partial Regex Listening();
}
