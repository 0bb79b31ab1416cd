using System.ComponentModel;
using System.Globalization;
using static System.FormattableString;

namespace Equilibria.Requests;

/// <summary>Evenly spaced values of one parameter, both ends among them.</summary>
internal sealed record SweepRange
{
    private const int MostSteps = 10_000;

    [Description("A param of the model, or an entry such as cost[gas].")]
    public required string Parameter { get; init; }

    public required double From { get; init; }

    public required double To { get; init; }

    [Description("How many values, both ends included.")]
    public required int Steps { get; init; }

    public double[] Values() =>
        double.IsFinite(To - From) && Steps is >= 2 and <= MostSteps
            ? Indices.Select(Steps, Value)
            : throw new InputException(Invariant($"--sweep needs finite ends, and 2 to {MostSteps:N0} steps"));

    /// <summary>
    /// Rounding keeps 0.1 + 0.2 from becoming 0.30000000000000004 in the table, and a whole number whole.
    /// </summary>
    private double Value(int step)
    {
        double exact = From + (To - From) * step / (Steps - 1);
        return double.Parse(Invariant($"{exact:G14}"), CultureInfo.InvariantCulture);
    }
}
