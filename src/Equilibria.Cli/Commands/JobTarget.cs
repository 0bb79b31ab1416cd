using System.CommandLine;
using System.Data.Common;
using Equilibria.Cli.Presentation;
using Equilibria.Worker;
using Equilibria.Worker.Http;
using Equilibria.Worker.Storage;

namespace Equilibria.Cli.Commands;

/// <summary>Where a job command goes: straight to a store, or through a server.</summary>
internal static class JobTarget
{
    public static Argument<string> Id { get; } = Flags.Argument("ID", "The id that submit printed.");

    public static Option<string> Store { get; } =
        Flags.Text(
            "--store",
            "STORE",
            "A SQLite file or a PostgreSQL connection string (default: "
                + "the variable Equilibria__Store, else equilibria.db)."
        );

    private static Option<string> Server { get; } =
        Flags.Text(
            "--server",
            "URL",
            "A worker's address, in place of --store. Its key comes from the variable Equilibria__ApiKey."
        );

    public static Command With(Command command, Func<ParseResult, int> action)
    {
        command.Add(Store);
        command.Add(Server);
        command.SetAction(action);
        return command;
    }

    public static Command With(Command command, Func<ParseResult, IJobs, int> action) =>
        With(command, parsed => Use(parsed, Options(parsed), jobs => action(parsed, jobs)));

    /// <summary>The settings as a worker in this folder would have them.</summary>
    public static WorkerOptions Options(ParseResult parsed)
    {
        var configuration = Settings.Here();
        Output.Warnings([.. Settings.Slips(configuration)]);
        return Settings.Read(configuration, parsed.GetValue(Store));
    }

    public static int Use(ParseResult parsed, WorkerOptions options, Func<IJobs, int> action, bool create = false)
    {
        if (parsed.GetValue(Server) is { } server)
        {
            if (parsed.GetValue(Store) is not null)
            {
                throw new InputException("give --store or --server, not both");
            }

            using var remote = new RemoteJobs(server, options.ApiKey);
            return action(remote);
        }

        var database = new Database(options.Store, create);
        try
        {
            int code = action(new LocalJobs(database, options));
            if (database.IsNew)
            {
                Output.Warnings([
                    $"there was no job store in {database.Description}, so a new one was made; no worker is on it yet",
                ]);
            }

            return code;
        }
        catch (DbException error)
        {
            throw new InputException(
                database.Description,
                $"the store cannot be used: {StoreException.CauseOf(error)}"
            );
        }
    }
}
