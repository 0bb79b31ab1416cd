using System.Text.Json;
using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Formats;
using Equilibria.Language;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Requests;

/// <summary>A model solved at each value of a range, each from the solution at the value before.</summary>
internal sealed record Sweep(string Parameter, List<double> Values, List<SolveResult> Results)
{
    /// <summary>The first status that is not an answer, or else the status that they share.</summary>
    public SolveStatus Status => (Results.Find(result => !result.Status.IsAnswer()) ?? Results[0]).Status;

    /// <summary>The model and its tables are read once. A cancellation keeps what was done.</summary>
    public static Sweep Run(
        SolveRequest request,
        FileSource files,
        SolveOptions settings,
        CancellationToken cancellation
    )
    {
        var range = request.Sweep ?? throw new ArgumentException("The request has no range.", nameof(request));
        double[] values = range.Values();
        var parameters = new Dictionary<string, double>(request.Set ?? []);
        (request with { Set = parameters }).CheckOptions();
        if (MpsModel.IsMpsFile(request.File))
        {
            throw new InputException(request.File, "an MPS file has no parameters to sweep");
        }

        var source = SourceText.Read(files, request.File);
        var tables = new TableCache(files);
        var state = settings.Checkpointing is { } saving ? new SweepState(saving, values, cancellation) : null;
        var compiled = new CompiledSweep(
            new(source, tables, new SuppliedInputs(request.Set).Frozen(), []),
            Member.Normalized(range.Parameter),
            values[0],
            settings
        );
        SolveResult? last = null;
        int done = 0;
        long evaluations = 0;
        var results = Solver.Chain(values, Step, settings with { Progress = null }, cancellation);
        return new Sweep(range.Parameter, [.. values[..results.Count]], results);

        SolveResult Step(double value, SolveOptions options)
        {
            var result = state is null
                ? SolveAt(value, options)
                : state.Result(done, ofPoint => SolveAt(value, options with { Checkpointing = ofPoint }));
            last = result;
            evaluations += result.Evaluations;
            done++;
            settings.Progress?.Report(new((double)done / range.Steps, evaluations, double.NaN));
            return result with { Details = null };
        }

        SolveResult SolveAt(double value, SolveOptions options)
        {
            parameters[range.Parameter] = value;
            try
            {
                using var _ = Cancellation.Watch(cancellation);
                var result = last is null ? null : compiled.Solve(value, last, cancellation);
                return result ?? Solver.Solve(Model.Build(source, tables, parameters).Compile(), options, cancellation);
            }
            catch (OperationCanceledException)
            {
                return PreparedSolve.Unbuilt(options, seconds: 0, cancellation);
            }
            catch (InputException error) when (done > 0)
            {
                throw new InputException(Invariant($"at {range.Parameter} = {value}: {error.Message}"));
            }
        }
    }

    /// <summary>What <see cref="WriteJson"/> wrote; null for any other result.</summary>
    public static Sweep? Read(JsonElement root)
    {
        if (!root.TryGetProperty("points", out var points))
        {
            return null;
        }

        return new(
            root.GetProperty("parameter").GetString()!,
            [.. points.EnumerateArray().Select(point => point.GetProperty("value").GetDouble())],
            [.. points.EnumerateArray().Select(point => ResultJson.Read(point.GetProperty("result")))]
        );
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
