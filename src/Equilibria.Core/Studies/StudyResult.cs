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
        double mean = errors.Average();
        double halfWidth = HalfWidth(errors, mean);
        double median = (errors[(count - 1) / 2] + errors[count / 2]) / 2;
        return new(
            trial.Study,
            trial.Setting,
            trial.Method,
            trial.MeasureName,
            trial.Samples,
            count,
            Finite(mean),
            Low: Finite(Math.Max(0, mean - halfWidth)),
            High: Finite(mean + halfWidth),
            Finite(median),
            trial.Printed,
            [.. marks.Select(PointAt)]
        );

        CurvePoint PointAt(long mark, int k) => new(mark, Error: MeanAt(k), Bound: MeanAt(marks.Length + k));

        double? MeanAt(int k) => Finite(runs.Average(run => run[k]));
    }

    private static double HalfWidth(double[] errors, double mean)
    {
        int count = errors.Length;
        if (count < 2)
        {
            return double.NaN;
        }

        double variance = errors.Sum(error => Math.Pow(error - mean, 2)) / (count - 1);
        return StudentT.InvCDF(0, 1, count - 1, 0.975) * Math.Sqrt(variance / count);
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
            string[] texts = [row.Study, row.Setting, row.Method, row.Measure];
            double?[] numbers = [row.Samples, row.Replications, row.Mean, row.Low, row.High, row.Median];
            writer.WriteLine(string.Join(',', [.. texts.Select(Csv.Text), .. numbers.Select(Csv.Number), row.Printed]));
        }
    }
}
