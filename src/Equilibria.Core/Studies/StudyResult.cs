using System.Text.Json;
using Equilibria.Data;
using MathNet.Numerics.Distributions;

namespace Equilibria.Studies;

/// <summary>
/// The mean error, and the theory's bound on it, after some evaluations. Null stands for no finite number.
/// </summary>
internal sealed record CurvePoint(long Samples, double? Error, double? Bound);

/// <summary>One trial's final error over its replications, with a 95% interval for the mean.</summary>
internal sealed record StudyRow(
    string Study,
    string Setting,
    string Method,
    string Measure,
    long Samples,
    int Replications,
    double? Mean,
    double? Low,
    double? High,
    double? Median,
    string? Printed,
    List<CurvePoint> Curve
)
{
    public static StudyRow Of(Trial trial, long[] marks, double[][] runs)
    {
        double[] errors = [.. runs.Select(run => run[marks.Length - 1]).Order()];
        int count = errors.Length;
        double mean = errors.Average(),
            halfWidth = count < 2
                ? double.NaN
                : StudentT.InvCDF(0, 1, count - 1, 0.975)
                    * Math.Sqrt(errors.Sum(error => Math.Pow(error - mean, 2)) / (count - 1) / count);
        return new(
            trial.Study,
            trial.Setting,
            trial.Method,
            trial.Measure switch
            {
                Studies.Measure.Excess => "objective excess",
                Studies.Measure.Distance => "distance",
                _ => "squared distance",
            },
            trial.Samples,
            count,
            Finite(mean),
            Finite(Math.Max(0, mean - halfWidth)),
            Finite(mean + halfWidth),
            Finite((errors[(count - 1) / 2] + errors[count / 2]) / 2),
            trial.Printed,
            [
                .. marks.Select(
                    (mark, k) =>
                        new CurvePoint(
                            mark,
                            Finite(runs.Average(run => run[k])),
                            Finite(runs.Average(run => run[marks.Length + k]))
                        )
                ),
            ]
        );
    }

    private static double? Finite(double value) => double.IsFinite(value) ? value : null;
}

internal sealed record StudyResult(
    int Format,
    string Status,
    string Study,
    long Seed,
    double Seconds,
    List<StudyRow> Rows
)
{
    public const int CurrentFormat = 1;

    public static StudyResult Read(string json) => JsonSerializer.Deserialize<StudyResult>(json, Json.Records)!;

    public void WriteJson(Stream stream) => JsonSerializer.Serialize(stream, this, Json.Records);

    public void WriteCsv(TextWriter writer)
    {
        writer.WriteLine("study,setting,method,measure,samples,replications,mean,low,high,median,printed");
        foreach (var row in Rows)
        {
            writer.WriteLine(
                string.Join(
                    ',',
                    [
                        .. new[] { row.Study, row.Setting, row.Method, row.Measure }.Select(Csv.Text),
                        .. new[] { row.Samples, row.Replications, row.Mean, row.Low, row.High, row.Median }.Select(
                            Csv.Number
                        ),
                        row.Printed,
                    ]
                )
            );
        }
    }
}
