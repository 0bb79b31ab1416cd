using System.CommandLine;
using Equilibria.Cli.Presentation;
using Equilibria.Data;

namespace Equilibria.Cli.Commands;

/// <summary>
/// Where a command's result goes. The paths are checked before any work is spent, and inputs are read through it, so
/// that none is overwritten.
/// </summary>
internal sealed class Destination : FileSource
{
    private readonly FileSource inputs;

    public Destination(ParseResult parsed, Option<string> file, string? input = null)
    {
        inputs = parsed.Files();
        Json = parsed.GetValue(Flags.Json);
        File = parsed.GetValue(file);
        Report = parsed.GetValue(Flags.Report);
        OutputFile.Check(File, input);
        Scenarios = parsed.GetValue(Flags.Scenarios);
        OutputFile.Check(Report, input, File);
        OutputFile.Check(Scenarios, input, File, Report);
    }

    public bool Json { get; }

    public string? File { get; }

    public string? Report { get; }
    public string? Scenarios { get; }

    public override Stream OpenStored(string path)
    {
        OutputFile.Check(File, path);
        OutputFile.Check(Report, path);
        OutputFile.Check(Scenarios, path);
        return inputs.OpenStored(path);
    }

    /// <summary>Prints first, so that the numbers are not lost if a file cannot be written.</summary>
    public void Send(Action<Stream> json, Action<TextWriter> text, Action<TextWriter> csv, Action<TextWriter> html)
    {
        if (Json)
        {
            Output.Json(json);
        }
        else
        {
            Output.Text(text);
        }

        if (File is not null)
        {
            Output.ToFile(File, csv);
        }

        if (Report is not null)
        {
            Output.ToFile(Report, html);
        }
    }
}
