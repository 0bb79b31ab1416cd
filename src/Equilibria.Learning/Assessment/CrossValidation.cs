using Equilibria.Learning.Files;
using Equilibria.Learning.Files.Features;

namespace Equilibria.Learning.Assessment;

/// <summary>
/// How the model does on rows that it was not trained on, and the best λ of a path. The best figure of a path would
/// flatter it, so each fold is judged at the λ that the other folds choose.
/// </summary>
internal sealed class CrossValidation
{
    public CrossValidation(
        Targets targets,
        double[]? weights,
        Folds folds,
        double[] lambdas,
        Func<int[], Scores> heldOut
    )
    {
        FoldCount = folds.Count;
        double[] shares = Quality.Shares(weights, targets.Rows);
        var losses = new double[lambdas.Length][];
        for (int step = 0; step < lambdas.Length; step++)
        {
            var scores = heldOut([.. Enumerable.Repeat(step, folds.Count)]);
            Path.Add((lambdas[step], Quality.Of(targets, weights, scores).Value));
            losses[step] = new double[folds.Count];
            foreach (var (row, loss) in Quality.Losses(targets, scores).Index())
            {
                losses[step][folds[row]] += shares[row] * loss;
            }
        }

        Lambda = lambdas[BestStep(without: Trial.NoFold)];
        Scores = heldOut([.. Enumerable.Range(0, folds.Count).Select(BestStep)]);
        Figure = Quality.Of(targets, weights, Scores);

        // In a tie the first wins, which is the most regularized.
        int BestStep(int without) =>
            Enumerable.Range(0, lambdas.Length).MinBy(step => losses[step].Where((_, fold) => fold != without).Sum());
    }

    public int FoldCount { get; }

    public double Lambda { get; }

    /// <summary>Accuracy, or R².</summary>
    public Estimate Figure { get; }

    public Scores Scores { get; }

    public List<(double Lambda, double Figure)> Path { get; } = [];
}
