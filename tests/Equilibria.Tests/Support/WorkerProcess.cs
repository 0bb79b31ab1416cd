using System.Diagnostics;
using System.Text;
using System.Text.RegularExpressions;
using Equilibria.Worker;
using Equilibria.Worker.Execution;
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

    public static LocalJobs Jobs(string store) =>
        new(new JobStore(new Database(store, create: true)), new JobKinds(), new WorkerOptions());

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

    [GeneratedRegex(@"Now listening on: (\S+)")]
    private static partial Regex Listening();
}
