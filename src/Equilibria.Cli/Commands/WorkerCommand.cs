using System.CommandLine;
using System.Data.Common;
using Equilibria.Worker;
using Equilibria.Worker.Http;
using Equilibria.Worker.Storage;

namespace Equilibria.Cli.Commands;

internal static class WorkerCommand
{
    private static readonly Option<string> Urls = Flags.Text(
        "--urls",
        "URLS",
        $"Where the HTTP API listens (default {WorkerHost.DefaultUrl}). "
            + "Any address but loopback needs the variable Equilibria__ApiKey."
    );
    private static readonly Option<string> Slots = Flags.Text("--slots", "N", "How many jobs run at once (default 1).");

    public static Command Create()
    {
        var command = new Command("worker", "Run jobs from a store, and serve its HTTP API. Killing it loses nothing.")
        {
            JobTarget.Store,
            Urls,
            Slots,
        };
        command.SetAction(Run);
        return command;
    }

    private static int Run(ParseResult parsed)
    {
        try
        {
            int? slots = (int?)parsed.Whole(Slots, most: WorkerOptions.MostSlots);
            WorkerHost.Build(parsed.GetValue(JobTarget.Store), parsed.GetValue(Urls), slots).Run();
            return ExitCode.Done;
        }
        catch (Exception error)
            when (error
                    is DbException
                        or IOException
                        or InvalidOperationException
                        or InvalidDataException
                        or System.Net.Sockets.SocketException
                        or UnauthorizedAccessException
            )
        {
            throw new InputException($"the worker cannot start: {StoreException.CauseOf(error)}");
        }
    }
}
