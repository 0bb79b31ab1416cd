using System.CommandLine;
using Equilibria;
using Equilibria.Cli;
using Equilibria.Cli.Commands;
using Equilibria.Runtime;
using Equilibria.Worker.Isolation;

if (args is [JobProcess.Argument])
{
    return JobProcess.Serve();
}

if (args is ["solve", ..])
{
    HugePages.AdviseHeap();
    WarmUp.Start(args);
}

(string Name, Func<Command> Create)[] commands =
[
    ("solve", SolveCommand.Create),
    ("check", CheckCommand.Create),
    ("fit", FitCommand.Create),
    ("study", StudyCommand.Create),
    ("train", TrainCommand.Create),
    ("predict", PredictCommand.Create),
    ("worker", WorkerCommand.Create),
    ("submit", SubmitCommand.Create),
    ("jobs", JobCommands.Jobs),
    ("status", JobCommands.Status),
    ("result", ResultCommand.Create),
    ("cancel", JobCommands.Cancel),
    ("retry", JobCommands.Retry),
    ("delete", JobCommands.Delete),
    ("workers", JobCommands.Workers),
    ("health", JobCommands.Health),
];
var root = new RootCommand(
    "Equilibria under uncertainty: stochastic Nash games and variational inequalities, SVM training, and durable jobs."
);

// Only the command that is asked for is built, so that solving loads neither ML.NET nor the web stack.
var asked = Array.FindAll(commands, command => args is [var first, ..] && command.Name == first);
foreach (var (_, create) in asked.Length > 0 ? asked : commands)
{
    root.Add(create());
}

try
{
    var parsed = root.Parse(
        args is [] ? ["--help"] : args,
        new ParserConfiguration { ResponseFileTokenReplacer = null }
    );
    if (parsed.Errors.Count > 0)
    {
        throw new InputException(
            string.Join("\n", parsed.Errors.Select(error => error.Message))
                + "\nSee equilibria --help, or a command's own --help."
        );
    }

    return parsed.Invoke(
        new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }
    );
}
catch (Exception error) when (error is InputException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine($"error: {error.Message}");
    return ExitCode.BadInput;
}
catch (OperationCanceledException)
{
    Console.Error.WriteLine("interrupted");
    return ExitCode.Interrupted;
}
catch (OutOfMemoryException)
{
    Console.Error.WriteLine("error: this needs more memory than the machine has");
    return ExitCode.NoAnswer;
}
