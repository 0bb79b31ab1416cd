using System.CommandLine;
using Equilibria;
using Equilibria.Cli;
using Equilibria.Cli.Commands;

var root = new RootCommand("Equilibria under uncertainty: stochastic Nash games and variational inequalities, SVM training, and durable jobs.")
{
    SolveCommand.Create(),
    CheckCommand.Create(),
    TrainCommand.Create(),
    PredictCommand.Create(),
};
try
{
    var parsed = root.Parse(args is [] ? ["--help"] : args, new ParserConfiguration { ResponseFileTokenReplacer = null });
    if (parsed.Errors.Count > 0) throw new InputException(string.Join("\n", parsed.Errors.Select(error => error.Message)) + "\nSee equilibria --help, or a command's own --help.");
    return parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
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
