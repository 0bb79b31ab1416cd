using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Data;
using Equilibria.Solving;

namespace Equilibria.Cli.Commands;

internal static class SolveCommand
{
    private static readonly Argument<string> File = Flags.Argument("FILE", "A .eqm model, or a two-player constant-sum game: Gambit .nfg, or a .csv grid of the row player's payoffs.");
    private static readonly Option<string> Method = Flags.Text("--method", "NAME", $"One of {string.Join(", ", Solver.Methods)} (default auto).");
    private static readonly Option<string[]> MethodOptions = new("--option") { HelpName = "NAME=VALUE", Description = "A parameter of the method, such as mu=0.5 or smoothing=iterative. May be repeated." };
    private static readonly Option<string> Tolerance = Flags.Text("--tolerance", "T", "The largest half-width of a variable's 95% interval, over max(1, |value|) (default 1e-3; where nothing is sampled, 1e-8 on the residual).");
    private static readonly Option<string> Samples = Flags.Text("--samples", "N", "A budget of sampled map evaluations. Without --tolerance it is spent, and no claim is made.");
    private static readonly Option<string> TimeLimit = Flags.Text("--time-limit", "SECONDS", "Stop after this long, with the best point so far.");

    /// <summary>The arguments that say what to solve. A submitted job takes the same.</summary>
    public static Command Describe() => new("solve", "Find the equilibrium of a model, with 95% intervals.") { File, Method, MethodOptions, Tolerance, Samples, TimeLimit, Flags.Set, Flags.Seed, Flags.Threads, Flags.Json };

    public static Command Create()
    {
        var command = Describe();
        command.SetAction(Run);
        return command;
    }

    public static SolveRequest Request(ParseResult parsed) => new()
    {
        File = parsed.GetRequiredValue(File),
        Method = parsed.GetValue(Method),
        Options = parsed.Pairs(MethodOptions),
        Set = parsed.Parameters(),
        Tolerance = parsed.Positive(Tolerance),
        Samples = parsed.Whole(Samples),
        TimeLimit = parsed.Positive(TimeLimit),
        Seed = parsed.SeedValue(),
        Threads = parsed.ThreadCount(),
    };

    private static int Run(ParseResult parsed)
    {
        var request = Request(parsed);
        var solve = request.Prepare(FileSource.Disk);
        using var interrupt = new Interrupt();
        SolveResult result;
        using (var bar = ProgressBar.OnTerminal("evaluations")) result = solve(request.ToOptions() with { Progress = bar }, interrupt.Token);
        if (parsed.GetValue(Flags.Json)) Output.Json(stream => ResultJson.Write(result, stream));
        else Output.Text(writer => SolveText.Write(result, writer));
        Output.Notes(ResultJson.Name(result.Status), result.Message, result.Warnings);
        return ExitCode.Of(ResultJson.Name(result.Status), interrupt.Token);
    }
}
