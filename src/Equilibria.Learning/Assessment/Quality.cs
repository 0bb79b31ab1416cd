using Equilibria.Learning.Files;
using MathNet.Numerics.Distributions;

namespace Equilibria.Learning.Assessment;

/// <summary>How good predictions are, with 95% intervals that take the rows as independent.</summary>
internal static class Quality
{
    private const double NormalQuantile = 1.959963984540054;
    private const double UpperLevel = 0.975;

    /// <summary>Accuracy, or R² for a regression. Each row counts by its weight.</summary>
    public static Estimate Of(Targets targets, double[]? weights, Scores scores)
    {
        double[] losses = Losses(targets, scores);
        double[] shares = Shares(weights, losses.Length);
        return targets.IsRegression ? Explained(targets.Values, losses, shares) : Accuracy(losses, shares);
    }

    /// <summary>Each row's squared error, or 1 for a wrong class.</summary>
    public static double[] Losses(Targets targets, Scores scores) =>
        targets.IsRegression
            ? [.. targets.Values.Zip(scores.ByMachine[0], (value, score) => (value - score) * (value - score))]
            : [.. targets.ClassOfRow.Select((actual, row) => scores.Chosen(row) == actual ? 0.0 : 1)];

    public static double MeanAbsoluteError(double[] values, double[]? weights, double[] predicted) =>
        Mean([.. values.Zip(predicted, (value, score) => Math.Abs(value - score))], Shares(weights, values.Length));

    /// <summary>Weights as shares of their sum.</summary>
    public static double[] Shares(double[]? weights, int rows)
    {
        double sum = weights?.Sum() ?? rows;
        return [.. Enumerable.Range(0, rows).Select(row => (weights?[row] ?? 1) / sum)];
    }

    private static double Mean(double[] values, double[] shares) => values.Zip(shares, (a, b) => a * b).Sum();

    /// <summary>As many equal rows would give a mean as precise.</summary>
    private static double EffectiveRows(double[] shares) => 1 / Mean(shares, shares);

    /// <summary>Wilson's interval, which holds near 100% too.</summary>
    private static Estimate Accuracy(double[] losses, double[] shares)
    {
        double accuracy = Math.Clamp(1 - Mean(losses, shares), 0, 1);
        double prior = NormalQuantile * NormalQuantile / EffectiveRows(shares);
        double centre = (accuracy + prior / 2) / (1 + prior);
        double radius = Math.Sqrt(prior * accuracy * (1 - accuracy) + prior * prior / 4) / (1 + prior);
        return new(accuracy, Math.Clamp(centre - radius, 0, accuracy), Math.Clamp(centre + radius, accuracy, 1));
    }

    /// <summary>The delta method, on the logarithm of the share that is not explained.</summary>
    private static Estimate Explained(double[] values, double[] losses, double[] shares)
    {
        double mean = Mean(values, shares);
        double[] deviations = Array.ConvertAll(values, value => (value - mean) * (value - mean));
        double loss = Mean(losses, shares);
        double variance = Mean(deviations, shares);
        double freedom = EffectiveRows(shares) - 1;
        if (!(loss > 0 && variance > 0 && freedom > 0))
        {
            return Estimate.WithoutInterval(variance > 0 ? 1 - loss / variance : double.NaN);
        }

        double[] influences = [.. losses.Zip(deviations, (a, b) => Math.Pow(a / loss - b / variance, 2))];
        double error = Math.Sqrt(Mean(influences, shares) / freedom);
        double factor = Math.Exp(StudentT.InvCDF(0, 1, freedom, UpperLevel) * error);
        return new(1 - loss / variance, 1 - loss / variance * factor, 1 - loss / variance / factor);
    }
}
