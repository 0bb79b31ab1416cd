namespace Equilibria.Learning.Training;

/// <summary>
/// Sums over the examples that are known before training: they set λ, the class weights and, for regression, the centre
/// of the labels.
/// </summary>
internal sealed class Census(bool regression)
{
    private double totalWeight;
    private double positiveWeight;
    private double weightedLabels;
    private long rows;

    public void Add(float label, float weight)
    {
        rows++;
        totalWeight += weight;
        positiveWeight += label > 0 ? weight : 0;
        weightedLabels += (double)weight * label;
    }

    public SvmProblem Problem(int features, SvmOptions options)
    {
        if (totalWeight == 0)
        {
            throw new InputException(
                rows == 0 ? "there are no rows to train on" : "every example has a weight of zero"
            );
        }

        if (!regression && (positiveWeight == 0 || positiveWeight == totalWeight))
        {
            string label = positiveWeight > 0 ? "true" : "false";
            throw new InputException($"every label is {label}; a classifier needs examples of two classes");
        }

        double lambda = options.L2Regularization ?? 1.0 / rows;
        bool balances = options.BalanceClasses && !regression;
        return new SvmProblem(
            features,
            rows,
            lambda,
            BiasFeature: options.FitBias ? 1 : 0,
            regression,
            Epsilon: regression ? options.Epsilon : 0,
            Centre: regression && options.FitBias ? weightedLabels / totalWeight : 0,
            PositiveCost: Cost(positiveWeight),
            NegativeCost: Cost(totalWeight - positiveWeight)
        );

        double Cost(double classWeight) => 1 / (lambda * (balances ? 2 * classWeight : totalWeight));
    }
}
