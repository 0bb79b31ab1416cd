using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Solving;

/// <summary>
/// A model solved at evenly spaced values of one parameter, each from the solution at the value before.
/// </summary>
internal sealed record Sweep(string Parameter, List<double> Values, List<SolveResult> Results)
{
    public const int MostSteps = 10_000;

    /// <summary>The first status that is not an answer, or else the status that they share.</summary>
    public SolveStatus Status =>
        Results
            .Select(result => result.Status)
            .FirstOrDefault(status => status > SolveStatus.Completed, Results[0].Status);

    /// <summary>
    /// Solves at <paramref name="steps"/> values, both ends among them. A cancellation keeps what was done.
    /// </summary>
    public static Sweep Run(
        SolveRequest request,
        FileSource files,
        string parameter,
        double from,
        double to,
        int steps,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation
    )
    {
        var sweep = new Sweep(parameter, [], []);
        Dictionary<string, double>? start = null;
        for (int k = 0; k < steps && (k == 0 || !cancellation.IsCancellationRequested); k++)
        {
            // Rounding keeps 0.1 + 0.2 from becoming 0.30000000000000004 in the table, and a whole number whole.
            double exact = from + (to - from) * k / (steps - 1),
                value = double.Parse(Invariant($"{exact:G14}"), System.Globalization.CultureInfo.InvariantCulture);
            SolveResult result;
            try
            {
                result = (request with { Set = new(request.Set ?? []) { [parameter] = value } }).Prepare(files)(
                    request.ToOptions() with
                    {
                        Start = start,
                    },
                    cancellation
                );
            }
            catch (InputException error) when (k > 0)
            {
                throw new InputException(Invariant($"at {parameter} = {value}: {error.Message}"));
            }

            if (result.Status <= SolveStatus.Completed)
            {
                start = result.Variables.ToDictionary(entry => entry.Key, entry => entry.Value.Value);
            }

            sweep.Values.Add(value);
            sweep.Results.Add(result);
            progress?.Report(new((k + 1.0) / steps, sweep.Results.Sum(done => done.Evaluations), double.NaN));
        }

        return sweep;
    }

    public void WriteJson(Stream stream)
    {
        using var json = Json.Open(stream);
        json.WriteStartObject();
        json.WriteNumber("format", ResultJson.Format);
        json.WriteString("status", ResultJson.Name(Status));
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
