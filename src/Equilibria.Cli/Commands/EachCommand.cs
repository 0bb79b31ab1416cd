using System.Text;
using Equilibria.Batches;
using Equilibria.Cli.Presentation;
using Equilibria.Requests;

namespace Equilibria.Cli.Commands;

/// <summary><c>solve --each</c>.</summary>
internal static class EachCommand
{
    /// <summary>A log shows the first row's solve.</summary>
    public static int Run(SolveRequest request, Destination destination, TraceText? log)
    {
        RefusePages(destination);
        using var interrupt = new Interrupt();
        var options = request.ToOptions() with { Trace = log is null ? null : log.Write };
        using var solve = request.PrepareRows(destination, options, interrupt.Token);
        RowsSummary? summary = null;

        // A bar would be drawn over rows that go to the same terminal.
        bool hasRoomForBar =
            log is null && (destination.File is not null || destination.Json || Console.IsOutputRedirected);
        Send(destination, solve.IsAscii, writer =>
        {
            using var bar = hasRoomForBar ? ProgressBar.OnTerminal("rows") : null;
            summary = solve.Write(writer, options with { Progress = bar }, written: null, interrupt.Token);
        });
        return Present(summary!, destination, interrupt.Token);
    }

    /// <summary>For a job's rows, which are fetched only if they are wanted.</summary>
    public static int Present(RowsSummary summary, Func<byte[]> rows, Destination destination)
    {
        RefusePages(destination);
        byte[] csv = destination is { File: null, Json: true } ? [] : rows();
        Send(destination, Ascii.IsValid(csv), writer => writer.Write(Encoding.UTF8.GetString(csv)));
        return Present(summary, destination, default);
    }

    private static int Present(RowsSummary summary, Destination destination, CancellationToken interrupt)
    {
        if (destination.Json)
        {
            Output.Json(summary.WriteJson);
        }

        Output.Notes(summary.Status.Name(), summary.Message, summary.Warnings);
        return ExitCode.Of(summary.Status, interrupt);
    }

    private static void Send(Destination destination, bool isAscii, Action<TextWriter> write)
    {
        if (destination.File is { } path)
        {
            Output.ToFile(path, needsMark: !isAscii, write);
        }
        else if (destination.Json)
        {
            write(TextWriter.Null);
        }
        else
        {
            Output.Text(write);
        }
    }

    private static void RefusePages(Destination destination)
    {
        if (destination.Report is not null || destination.Scenarios is not null)
        {
            throw new InputException(
                "--report and --scenarios take one solve; give a row's values with --set instead of --each"
            );
        }
    }
}
