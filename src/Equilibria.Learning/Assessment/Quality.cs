using Equilibria.Learning.Files.Features;
using Equilibria.LinearAlgebra;
using MathNet.Numerics.Distributions;

namespace Equilibria.Learning.Assessment;

/// <summary>How good predictions are, with 95% intervals that take the rows as independent.</summary>
internal static class Quality
{
    /// <summary>The level of a 95% interval's upper end, and the standard normal's quantile there.</summary>
    private const double UpperLevel = 0.975;

    private const double NormalQuantile = 1.959963984540054;

    /// <summary>Accuracy, or R² for a regression. Each row counts by its weight.</summary>
    public static Estimate Of(Targets targets, double[]? weights, Scores scores)
    {
        double[] losses = Losses(targets, scores);
        double[] shares = Shares(weights, losses.Length);
        return targets.IsRegression ? Explained(targets.Values, losses, shares) : Accuracy(losses, shares);
    }

    /// <summary>Each row's squared error, or 1 for a wrong class.</summary>
    public static double[] Losses(Targets targets, Scores scores) =>
        targets.IsRegression ? SquaredErrors(targets.Values, scores.ByMachine[0]) : Misses(targets.ClassOfRow, scores);

    public static double MeanAbsoluteError(double[] values, double[]? weights, double[] predicted) =>
        Mean([.. values.Zip(predicted, (value, score) => Math.Abs(value - score))], Shares(weights, values.Length));

    /// <summary>Weights as fractions of their sum.</summary>
    public static double[] Shares(double[]? weights, int rows)
    {
        if (weights is null)
        {
            return Kernels.Filled(rows, 1.0 / rows);
        }

        double sum = Kernels.Sum(weights);
        return Array.ConvertAll(weights, weight => weight / sum);
    }

    private static double Mean(double[] values, double[] shares) => Kernels.Dot(values, shares);

    private static double[] SquaredErrors(double[] values, double[] predicted) =>
        [.. values.Zip(predicted, (value, score) => (value - score) * (value - score))];

    private static double[] Misses(int[] classOfRow, Scores scores)
    {
        var misses = new double[classOfRow.Length];
        for (int row = 0; row < misses.Length; row++)
        {
            misses[row] = scores.Chosen(row) == classOfRow[row] ? 0 : 1;
        }

        return misses;
    }

    /// <summary>As many equal rows would give a mean as precise.</summary>
    private static double EffectiveRows(double[] shares) => 1 / Mean(shares, shares);

    /// <summary>Wilson's interval, which holds near 100% too.</summary>
    private static Estimate Accuracy(double[] losses, double[] shares)
    {
        double[] hits = Array.ConvertAll(losses, loss => 1 - loss);

        // As a ratio of counts, equal rows give exactly the fraction that a user would work out.
        bool areEqual = !shares.AsSpan().ContainsAnyExcept(shares[0]);
        double accuracy = areEqual ? Kernels.Sum(hits) / hits.Length : Math.Min(1, Mean(hits, shares));
        double prior = NormalQuantile * NormalQuantile / EffectiveRows(shares);
        double centre = (accuracy + prior / 2) / (1 + prior);
        double radius = Math.Sqrt(prior * accuracy * (1 - accuracy) + prior * prior / 4) / (1 + prior);
        return new(accuracy, Math.Clamp(centre - radius, 0, accuracy), Math.Clamp(centre + radius, accuracy, 1));
    }

    /// <summary>The delta method, on the logarithm of the fraction that is not explained.</summary>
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
