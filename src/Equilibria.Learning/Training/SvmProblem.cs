using System.Runtime.InteropServices;

namespace Equilibria.Learning.Training;

/// <summary>
/// One example. Its loss, over λ, is Upper·max(0, Target − ε − s) − Lower·max(0, s − Target − ε) at the score s, and
/// its dual variable lies in [Lower, Upper]. That one form is the hinge (ε = 0, and one of the two ends zero) and the
/// ε-insensitive loss.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Example
{
    public Row Row;
    public double Target,
        Lower,
        Upper,
        Dual,
        SquaredNorm;

    public readonly double Loss(double score, double epsilon) =>
        Upper * Math.Max(0, Target - epsilon - score) - Lower * Math.Max(0, score - Target - epsilon);

    /// <summary>The dual value that the score calls for: minus the slope of the loss.</summary>
    public readonly double Pull(double score, double epsilon) =>
        score < Target - epsilon ? Upper
        : score > Target + epsilon ? Lower
        : 0;

    /// <summary>How far the score is from a kink of the loss.</summary>
    public readonly double Clearance(double score, double epsilon) => Math.Abs(Math.Abs(Target - score) - epsilon);
}

/// <summary>
/// Sums over the examples that are known before training: they set λ, the class weights and, for regression, the centre
/// of the labels.
/// </summary>
internal sealed class Census(bool regression)
{
    private double positive,
        labelSum;

    public long Rows { get; private set; }

    public double Weight { get; private set; }

    public void Add(float label, float weight) =>
        (Rows, Weight, positive, labelSum) = (
            Rows + 1,
            Weight + weight,
            positive + (label > 0 ? weight : 0),
            labelSum + (double)weight * label
        );

    public SvmProblem Problem(int features, SvmOptions options)
    {
        if (Weight == 0)
        {
            throw new InputException(
                Rows == 0 ? "there are no rows to train on" : "every example has a weight of zero"
            );
        }

        if (!regression && (positive == 0 || positive == Weight))
        {
            throw new InputException(
                $"every label is {(positive > 0 ? "true" : "false")}; a classifier needs examples of two classes"
            );
        }

        double lambda = options.L2Regularization ?? 1.0 / Rows;
        bool balance = options.BalanceClasses && !regression;
        return new SvmProblem(
            features,
            Rows,
            lambda,
            options.FitBias ? 1 : 0,
            regression,
            regression ? options.Epsilon : 0,
            regression && options.FitBias ? labelSum / Weight : 0,
            1 / (lambda * (balance ? 2 * positive : Weight)),
            1 / (lambda * (balance ? 2 * (Weight - positive) : Weight))
        );
    }
}

/// <summary>
/// What is minimized: ½‖w‖² + the examples' losses, which is the objective over λ. The last entry of w is the bias. For
/// regression the labels are measured from their mean, <paramref name="Centre"/>, so that regularizing the bias does
/// not drag predictions towards zero.
/// </summary>
internal sealed record SvmProblem(
    int Features,
    long Rows,
    double Lambda,
    double BiasFeature,
    bool IsRegression,
    double Epsilon,
    double Centre,
    double PositiveCost,
    double NegativeCost
)
{
    public Example Example(Row row, float label, float weight) =>
        new()
        {
            Row = row,
            Target =
                IsRegression ? label - Centre
                : label > 0 ? 1
                : -1,
            Upper = IsRegression || label > 0 ? weight * PositiveCost : 0,
            Lower = IsRegression || label <= 0 ? -weight * NegativeCost : 0,
        };

    public unsafe double Score(in Row row, double* w) => row.Dot(w) + w[Features];

    public unsafe void Add(in Row row, double factor, double* w)
    {
        row.AddTo(w, factor);
        w[Features] += factor * BiasFeature;
    }

    /// <summary>An example's part of the dual objective, Σ(β·Target − ε|β|) − ½‖Σβx‖².</summary>
    public double Credit(in Example example, double dual) => dual * example.Target - Epsilon * Math.Abs(dual);
}
