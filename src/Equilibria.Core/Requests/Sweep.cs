using System.Globalization;
using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Solving;
using static System.FormattableString;

namespace Equilibria.Requests;

/// <summary>Evenly spaced values of one parameter, both ends among them.</summary>
internal sealed record SweepRange(string Parameter, double From, double To, int Steps)
{
    public const int MostSteps = 10_000;

    /// <summary>
    /// Rounding keeps 0.1 + 0.2 from becoming 0.30000000000000004 in the table, and a whole number whole.
    /// </summary>
    public double Value(int step)
    {
        double exact = From + (To - From) * step / (Steps - 1);
        return double.Parse(Invariant($"{exact:G14}"), CultureInfo.InvariantCulture);
    }
}

/// <summary>A model solved at each value of a range, each from the solution at the value before.</summary>
internal sealed record Sweep(string Parameter, List<double> Values, List<SolveResult> Results)
{
    /// <summary>The first status that is not an answer, or else the status that they share.</summary>
    public SolveStatus Status => (Results.Find(result => !result.Status.IsAnswer()) ?? Results[0]).Status;

    /// <summary>The model and its tables are read once. A cancellation keeps what was done.</summary>
    public static Sweep Run(
        SolveRequest request,
        FileSource files,
        SweepRange range,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation
    )
    {
        var parameters = new Dictionary<string, double>(request.Set ?? []);
        (request with { Set = parameters }).CheckOptions();
        var source = SourceText.Read(files, request.File);
        var tables = new TableCache(files);
        double[] values = Indices.Select(range.Steps, range.Value);
        int done = 0;
        long evaluations = 0;
        var results = Solver.Chain(values, Step, request.ToOptions(), cancellation);
        return new Sweep(range.Parameter, [.. values[..results.Count]], results);

        SolveResult Step(double value, SolveOptions options)
        {
            var result = SolveAt(value, options, isFirst: done == 0);
            evaluations += result.Evaluations;
            progress?.Report(new((double)++done / range.Steps, evaluations, double.NaN));
            return result with { Details = null };
        }

        SolveResult SolveAt(double value, SolveOptions options, bool isFirst)
        {
            parameters[range.Parameter] = value;
            try
            {
                using var _ = Cancellation.Watch(cancellation);
                return Solver.Solve(Model.Build(source, tables, parameters).Compile(), options, cancellation);
            }
            catch (OperationCanceledException)
            {
                return PreparedSolve.Unbuilt(options, seconds: 0, cancellation);
            }
            catch (InputException error) when (!isFirst)
            {
                throw new InputException(Invariant($"at {range.Parameter} = {value}: {error.Message}"));
            }
        }
    }

    public void WriteJson(Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", ResultJson.Format);
        json.WriteString("status", Status.Name());
        json.WriteString("parameter", Parameter);
        json.WriteStartArray("points");
        foreach (var (value, result) in Values.Zip(Results))
        {
            json.WriteStartObject();
            json.WriteNumber("value", value);
            json.WritePropertyName("result");
            ResultJson.Write(result, json);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }
}
