using System.CommandLine;
using System.Data.Common;
using Equilibria.Worker;
using Equilibria.Worker.Execution;
using Equilibria.Worker.Http;
using Equilibria.Worker.Storage;

namespace Equilibria.Cli.Commands;

/// <summary>Where a job command goes: straight to a store, or through a server.</summary>
internal static class JobTarget
{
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

    public static int Use(ParseResult parsed, Func<IJobs, int> action, bool create = false)
    {
        var options = WorkerHost.Settings(parsed.GetValue(Store));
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
            return action(new LocalJobs(new JobStore(database), new JobKinds(), options));
        }
        catch (DbException error)
        {
            throw new InputException(database.Description, $"the store cannot be used: {error.Message}");
        }
    }
}
