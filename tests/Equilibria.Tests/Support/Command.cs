using System.Diagnostics;
using System.Text.Json;
using Xunit;

namespace Equilibria.Tests.Support;

/// <summary>Runs the built command as a process of its own.</summary>
internal static class Command
{
    public static string Executable { get; } = Path.Combine(AppContext.BaseDirectory, "equilibria.dll");

    public static ProcessStartInfo Info(params string[] arguments) =>
        new("dotnet", [Executable, .. arguments])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = Repository.Root,
        };

    public static Outcome Run(params string[] arguments) => Run(Info(arguments));

    public static Outcome Run(ProcessStartInfo info)
    {
        using var process = Process.Start(info);
        return Finish(process);
    }

    public static Outcome Finish(Process process)
    {
        string output = null;
        string error = null;
        Thread[] readers =
        [
            new(() => output = process.StandardOutput.ReadToEnd()),
            new(() => error = process.StandardError.ReadToEnd()),
        ];
        Array.ForEach(readers, reader => reader.Start());
        if (!process.WaitForExit(120_000))
        {
            process.Kill(entireProcessTree: true);
        }

        Array.ForEach(readers, reader => reader.Join());
        return new(process.ExitCode, output, error);
    }

    public static JsonElement Json(params string[] arguments)
    {
        var outcome = Run([.. arguments, "--json"]);
        Assert.True(outcome.Code == 0, outcome.Error);
        return JsonDocument.Parse(outcome.Output).RootElement;
    }

    public static void Signal(Process process, string signal) => WorkerProcess.Signal(signal, [process.Id]);

    internal sealed record Outcome(int Code, string Output, string Error);
}
