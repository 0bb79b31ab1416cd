namespace Equilibria.Learning.Assessment;

/// <summary>
/// Turns scores into probabilities: Platt's logistic curve for two classes, and for more a softmax with one slope,
/// which keeps the order of the classes.
/// </summary>
internal sealed record Calibration(double Slope, double Intercept)
{
    /// <summary>Two numbers are fitted well enough by so many rows.</summary>
    private const int MostRows = 10_000;

    private const int MostSteps = 50;
    private const int MostHalvings = 30;
    private const double LeastGain = 1e-6;

    /// <summary>Keeps Newton's system regular where all scores are equal.</summary>
    private const double Ridge = 1e-9;

    /// <summary>Maximizes the likelihood by Newton's method, with backtracking.</summary>
    public static Calibration Fit(Scores scores, int[] classOfRow, double[]? weights)
    {
        var likelihood = new Likelihood(scores, classOfRow, weights);
        var best = new Calibration(0, 0);
        var (loss, step) = likelihood.At(best);
        for (int iteration = 0; iteration < MostSteps; iteration++)
        {
            double before = loss;
            var (start, direction) = (best, step);
            for (int halving = 0; halving < MostHalvings && loss == before; halving++)
            {
                double length = Math.ScaleB(1, -halving);
                var tried = new Calibration(
                    start.Slope + length * direction.Slope,
                    start.Intercept + length * direction.Intercept
                );
                var (triedLoss, next) = likelihood.At(tried);
                if (triedLoss < loss)
                {
                    (best, loss, step) = (tried, triedLoss, next);
                }
            }

            if (before - loss < LeastGain)
            {
                break;
            }
        }

        return best;
    }

    /// <summary>Fills in one row's probability of each class.</summary>
    public void Probabilities(Scores scores, int row, Span<double> probabilities)
    {
        double highest = double.NegativeInfinity;
        for (int k = 0; k < probabilities.Length; k++)
        {
            probabilities[k] = Slope * ClassScore(scores, row, k) + (k == 1 ? Intercept : 0);
            highest = Math.Max(highest, probabilities[k]);
        }

        double sum = 0;
        foreach (ref double probability in probabilities)
        {
            probability = Math.Exp(probability - highest);
            sum += probability;
        }

        foreach (ref double probability in probabilities)
        {
            probability /= sum;
        }
    }

    private static double ClassScore(Scores scores, int row, int k) =>
        scores.ByMachine is [var only] ? k * only[row] : scores.ByMachine[k][row];

    /// <summary>
    /// As Platt does, it takes each label as a little in doubt, by Laplace's rule, so that separable classes get a
    /// finite slope.
    /// </summary>
    private sealed class Likelihood
    {
        private readonly Scores scores;
        private readonly int[] classOfRow;
        private readonly int[] rows;
        private readonly double[] shares;
        private readonly double[] doubts;
        private readonly double[] probabilities;

        public Likelihood(Scores scores, int[] classOfRow, double[]? weights)
        {
            this.scores = scores;
            this.classOfRow = classOfRow;
            rows = new int[scores.Rows];
            Training.Shuffle.Fresh(rows, key: 0);
            rows = rows[..Math.Min(rows.Length, MostRows)];
            shares = Quality.Shares(weights is null ? null : Array.ConvertAll(rows, row => weights[row]), rows.Length);
            probabilities = new double[Math.Max(2, scores.ByMachine.Length)];
            var counts = new int[probabilities.Length];
            Array.ForEach(rows, row => counts[classOfRow[row]]++);
            doubts = Array.ConvertAll(counts, count => 1.0 / (count + 2));
        }

        /// <summary>The cross-entropy, and Newton's step.</summary>
        public (double Loss, Calibration Step) At(Calibration point)
        {
            bool hasIntercept = probabilities.Length == 2;
            double loss = 0;
            double bySlope = 0;
            double byIntercept = 0;
            double slopeCurvature = Ridge;
            double crossCurvature = 0;
            double interceptCurvature = Ridge;
            for (int i = 0; i < rows.Length; i++)
            {
                point.Probabilities(scores, rows[i], probabilities);
                double mean = 0;
                double square = 0;
                for (int k = 0; k < probabilities.Length; k++)
                {
                    double score = ClassScore(scores, rows[i], k);
                    double target = Target(rows[i], k);
                    loss -= shares[i] * target * Math.Log(Math.Max(probabilities[k], double.Epsilon));
                    bySlope += shares[i] * (probabilities[k] - target) * score;
                    mean += probabilities[k] * score;
                    square += probabilities[k] * score * score;
                }

                slopeCurvature += shares[i] * (square - mean * mean);
                if (hasIntercept)
                {
                    byIntercept += shares[i] * (probabilities[1] - Target(rows[i], 1));
                    crossCurvature += shares[i] * probabilities[0] * mean;
                    interceptCurvature += shares[i] * probabilities[0] * probabilities[1];
                }
            }

            double determinant = slopeCurvature * interceptCurvature - crossCurvature * crossCurvature;
            double slope = (crossCurvature * byIntercept - interceptCurvature * bySlope) / determinant;
            double intercept = (crossCurvature * bySlope - slopeCurvature * byIntercept) / determinant;
            return (loss, new(slope, intercept));
        }

        private double Target(int row, int k)
        {
            double doubt = doubts[classOfRow[row]];
            return k == classOfRow[row] ? 1 - doubt : doubt / (probabilities.Length - 1);
        }
    }
}
