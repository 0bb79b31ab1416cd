using System.CommandLine;
using Equilibria.Api;
using Equilibria.Cli.Presentation;
using Equilibria.Cli.Reports;
using Equilibria.Requests;

namespace Equilibria.Cli.Commands;

internal static class SolveCommand
{
    private static readonly Argument<string> File = Flags.Argument(
        "FILE",
        "A .eqm model, a .mps or .qps program, or a two-player constant-sum game: Gambit .nfg, or a .csv grid of the row player's payoffs."
    );
    private static readonly Option<string> Method = Flags.Text(
        "--method",
        "NAME",
        $"One of {string.Join(", ", Solver.Methods)} (default auto)."
    );
    private static readonly Option<string[]> MethodOptions = new("--option")
    {
        HelpName = "NAME=VALUE",
        Description = "A parameter of the method, such as mu=0.5 or smoothing=iterative. May be repeated.",
    };
    private static readonly Option<string[]> Sensitivity = new("--sensitivity")
    {
        HelpName = "NAME",
        Description = "Also give the derivative of every figure by this param. May be repeated.",
    };

    private static readonly Option<string> Gap = Flags.Text(
        "--gap",
        "G",
        "End once, with 95% confidence, no player can gain more than G times max(1, |objective|)."
    );

    public static Option<string> Tolerance { get; } =
        Flags.Text(
            "--tolerance",
            "T",
            "The largest half-width of a variable's 95% interval, over max(1, "
                + "|value|) (default 1e-3; where nothing is sampled, 1e-8 on the residual)."
        );
    private static readonly Option<string> Samples = Flags.Text(
        "--samples",
        "N",
        "A budget of sampled map evaluations. Without --tolerance it is spent, and no claim is made."
    );
    public static Option<string> TimeLimit { get; } =
        Flags.Text("--time-limit", "SECONDS", "Stop after this long, with the best point so far.");
    private static readonly Option<string> Range = Flags.Text(
        "--sweep",
        "NAME=FROM:TO:STEPS",
        "Solve at STEPS evenly spaced values of a param, both ends included."
    );

    private static readonly Option<string> Each = Flags.Text(
        "--each",
        "ROWS.csv",
        "Solve once for each row of a table, whose columns set the params of their names, and write CSV."
    );

    private static readonly Option<string[]> Only = new("--only")
    {
        HelpName = "NAME",
        Description = "With --each: write only this variable, price, multiplier, player or report. May be repeated.",
    };

    private static readonly Option<bool> Verbose = new("--verbose")
    {
        Description = "Write a log to standard error: sizes, iterations, restarts, checks and times.",
    };

    /// <summary>The arguments that say what to solve. A submitted job takes the same.</summary>
    public static Command Describe() =>
        new("solve", "Find the equilibrium of a model, with 95% intervals.")
        {
            File,
            Method,
            MethodOptions,
            Tolerance,
            Gap,
            Samples,
            TimeLimit,
            Flags.Set,
            Sensitivity,
            Range,
            Each,
            Only,
            Flags.Encoding,
            Flags.Seed,
            Flags.Threads,
            Flags.Json,
        };

    public static Command Create()
    {
        var command = Describe();
        command.Add(Flags.Csv);
        command.Add(Flags.Scenarios);
        command.Add(Flags.Report);
        command.Add(Verbose);
        command.SetAction(Run);
        return command;
    }

    /// <summary>The time limit; null for none.</summary>
    public static double? Seconds(ParseResult parsed) =>
        parsed.Number(TimeLimit) is double.PositiveInfinity ? null : parsed.Positive(TimeLimit);

    public static SolveRequest Request(ParseResult parsed) =>
        new()
        {
            File = parsed.GetRequiredValue(File),
            Method = parsed.GetValue(Method),
            Options = parsed.Pairs(MethodOptions),
            Set = parsed.Parameters(),
            Sensitivity = parsed.GetValue(Sensitivity) is { Length: > 0 } names ? names : null,
            Sweep = parsed.GetValue(Range) is { } range ? ParseRange(range) : null,
            Each = parsed.GetValue(Each),
            Only = parsed.GetValue(Only) is { Length: > 0 } only ? only : null,
            Tolerance = parsed.Positive(Tolerance),
            Gap = parsed.Positive(Gap),
            Samples = parsed.Whole(Samples),
            TimeLimit = Seconds(parsed),
            Seed = parsed.SeedValue(),
            Threads = parsed.ThreadCount(),
        };

    /// <summary>The problem is null for a matrix game, and where a job's model is not at hand.</summary>
    public static int Present(
        SolveResult result,
        Destination destination,
        string title,
        Problem? problem,
        CancellationToken interrupt
    )
    {
        destination.Send(
            json: stream => ResultJson.Write(result, stream),
            text: writer => SolveText.Write(result, writer),
            csv: writer => ResultEntries.WriteCsv(result, writer),
            html: writer => SolveReport.Write(result, title, problem, writer)
        );
        if (destination.Scenarios is { } path)
        {
            WriteScenarios(result, path);
        }

        Output.Notes(result.Status.Name(), result.Message, result.Warnings);
        return ExitCode.Of(result.Status, interrupt);
    }

    public static int Present(Sweep sweep, Destination destination, string title, CancellationToken interrupt)
    {
        RefuseScenariosOfSweep(destination);
        destination.Send(
            json: sweep.WriteJson,
            text: writer => SweepText.Write(sweep, writer),
            csv: writer => ResultEntries.WriteCsv(sweep, writer),
            html: writer => SweepReport.Write(sweep, title, writer)
        );
        Output.Warnings(SweepText.Notes(sweep));
        return ExitCode.Of(sweep.Status, interrupt);
    }

    private static void RefuseScenariosOfSweep(Destination destination)
    {
        if (destination.Scenarios is not null)
        {
            throw new InputException("--scenarios takes one solve; give the value with --set instead of --sweep");
        }
    }

    private static void WriteScenarios(SolveResult result, string path)
    {
        if (result.Scenarios is { } scenarios)
        {
            Output.ToFile(path, writer => ScenarioCsv.Write(scenarios, writer));
        }
        else
        {
            string why = result.Status.IsAnswer() ? "this result has no scenarios" : "there is no answer";
            Output.Warnings([$"{path} was not written, since {why}"]);
        }
    }

    private static int Run(ParseResult parsed)
    {
        var request = Request(parsed);
        var destination = new Destination(parsed, Flags.Csv);
        var log = parsed.GetValue(Verbose) ? new TraceText(Console.Error) : null;
        if (request.Each is not null)
        {
            return EachCommand.Run(request, destination, log);
        }

        if (request.Sweep is not null)
        {
            return RunSweep(request, destination, log);
        }

        using var interrupt = new Interrupt();
        var prepared = request.PrepareInTime(destination, interrupt.Token);
        log?.WriteTime("reading the model", prepared.Seconds);
        var result = Watched(request, log, options => prepared.Solve(options, interrupt.Token));
        return Present(result, destination, Path.GetFileName(request.File), prepared.Problem, interrupt.Token);
    }

    /// <summary>A log takes the place of the progress bar.</summary>
    private static T Watched<T>(SolveRequest request, TraceText? log, Func<SolveOptions, T> solve) =>
        log is null
            ? ProgressBar.Showing("evaluations", bar => solve(request.ToOptions() with { Progress = bar }))
            : solve(request.ToOptions() with { Trace = log.Write });

    private static SweepRange ParseRange(string text)
    {
        if (text.Split(['=', ':'], StringSplitOptions.TrimEntries) is not [var name, var first, var last, var count])
        {
            throw new InputException($"--sweep takes NAME=FROM:TO:STEPS, but it is given '{text}'");
        }

        double steps = Flags.Number(count, "the steps of --sweep");
        return new()
        {
            Parameter = name,
            From = Flags.Number(first, "the start of --sweep"),
            To = Flags.Number(last, "the end of --sweep"),
            Steps = double.IsInteger(steps)
                ? (int)steps
                : throw new InputException("the steps of --sweep must be whole"),
        };
    }

    private static int RunSweep(SolveRequest request, Destination destination, TraceText? log)
    {
        RefuseScenariosOfSweep(destination);
        using var interrupt = new Interrupt();
        var sweep = Watched(request, log, options => Sweep.Run(request, destination, options, interrupt.Token));
        return Present(sweep, destination, Path.GetFileName(request.File), interrupt.Token);
    }
}
