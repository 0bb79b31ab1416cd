using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Data;
using Equilibria.Requests;
using static System.FormattableString;

namespace Equilibria.Cli.Commands;

internal static class CheckCommand
{
    private static readonly Argument<string> File = Flags.Argument("FILE", "A .eqm model, or a .mps or .qps program.");

    public static Command Create()
    {
        var command = new Command(
            "check",
            "Read a model without solving it: sizes, structure, estimated constants and monotonicity."
        )
        {
            File,
            Flags.Set,
            Flags.Encoding,
            Flags.Seed,
            Flags.Threads,
            Flags.Json,
        };
        command.SetAction(Run);
        return command;
    }

    private static int Run(ParseResult parsed)
    {
        var request = new SolveRequest
        {
            File = parsed.GetRequiredValue(File),
            Set = parsed.Parameters(),
            Seed = parsed.SeedValue(),
            Threads = parsed.ThreadCount(),
        };
        var summary = Solver.Check(request.Load(parsed.Files()), request.ToOptions());
        if (parsed.GetValue(Flags.Json))
        {
            Output.Json(stream => WriteJson(summary, stream));
        }
        else
        {
            Output.Text(writer => WriteText(summary, writer));
        }

        Output.Notes("infeasible", summary.Conflict, summary.Warnings);
        return summary.Conflict is null ? ExitCode.Done : ExitCode.NoAnswer;
    }

    private static void WriteText(ModelSummary summary, TextWriter writer)
    {
        var table = new TextTable(textColumns: 2);
        table.Add("kind", summary.Kind);
        table.Add("players", Figures.Count(summary.Players));
        table.Add("variables", Figures.Count(summary.Variables));
        if (summary.Recourse + summary.Prices > 0)
        {
            table.Add("recourse", Figures.Count(summary.Recourse));
            table.Add("prices", Figures.Count(summary.Prices));
        }

        table.Add(
            "constraints",
            Invariant($"{summary.SharedConstraints:N0} shared, {summary.PrivateConstraints:N0} private")
        );
        string averaging = summary.Scenarios switch
        {
            null => ", sampled",
            > 1 => Invariant($", {summary.Scenarios:N0} scenarios averaged exactly"),
            _ => "",
        };
        table.Add("random quantities", Figures.Count(summary.RandomQuantities) + averaging);
        table.Add("kinks", Figures.Count(summary.Kinks));
        table.Add("feasible set", summary.Conflict is null ? summary.Set : "empty");
        foreach (var (name, value) in summary.Constants)
        {
            table.Add(name, Invariant($"{value:G3} (estimated)"));
        }

        bool isFromProbes = summary.Constants.Count > 0 && !summary.IsSeenNotMonotone;
        table.Add("monotonicity", summary.Monotonicity + (isFromProbes ? ", at the points tried" : ""));
        table.Add("auto would use", summary.Algorithm);
        table.Write(writer);
    }

    private static void WriteJson(ModelSummary summary, Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", 1);
        json.WriteString("kind", summary.Kind);
        json.WriteNumber("players", summary.Players);
        json.WriteNumber("variables", summary.Variables);
        json.WriteNumber("recourse", summary.Recourse);
        json.WriteNumber("prices", summary.Prices);
        json.WriteNumber("shared_constraints", summary.SharedConstraints);
        json.WriteNumber("private_constraints", summary.PrivateConstraints);
        json.WriteNumber("random_quantities", summary.RandomQuantities);
        json.WriteFinite("scenarios", summary.Scenarios);
        json.WriteNumber("kinks", summary.Kinks);
        json.WriteString("set", summary.Set);
        json.WriteString("conflict", summary.Conflict);
        json.WriteNumbers("constants", summary.Constants);
        json.WriteString("monotonicity", summary.Monotonicity);
        json.WriteString("algorithm", summary.Algorithm);
        json.WriteStrings("warnings", summary.Warnings);
        json.WriteEndObject();
    }
}
