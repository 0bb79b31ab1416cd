namespace Equilibria.Learning.Training;

/// <summary>
/// Sums over the examples that are known before training: they set λ, the class weights and, for regression, the centre
/// and the unit of the labels.
/// </summary>
internal sealed class LabelStatistics(bool regression)
{
    /// <summary>The default ε, in units of the labels' spread.</summary>
    private const double UsualEpsilon = 0.1;

    private double totalWeight;
    private double positiveWeight;
    private double mean;
    private double squaredDeviations;
    private long rows;
    private long weightedRows;

    /// <summary>The label of a classifier's rows if they all have the same, and else null.</summary>
    public bool? OnlyLabel
    {
        get
        {
            bool hasOneSide = positiveWeight == 0 || positiveWeight == totalWeight;
            return !regression && totalWeight > 0 && hasOneSide ? positiveWeight > 0 : null;
        }
    }

    public void Add(double label, double weight)
    {
        rows++;
        if (weight == 0)
        {
            return;
        }

        weightedRows++;
        totalWeight += weight;
        positiveWeight += label > 0 ? weight : 0;

        // West's update, which stays accurate for labels far from zero.
        double deviation = label - mean;
        mean += deviation * weight / totalWeight;
        squaredDeviations += weight * deviation * (label - mean);
    }

    public SvmProblem Problem(int features, SvmOptions options)
    {
        if (totalWeight == 0)
        {
            throw new InputException(
                rows == 0 ? "there are no rows to train on" : "every example has a weight of zero"
            );
        }

        double centre = regression && options.FitBias ? mean : 0;
        double unit = regression ? SpreadAbout(centre) : 1;
        double lambda = options.L2Regularization ?? 1.0 / (weightedRows * unit);
        bool balances = options.BalanceClasses && !regression;
        return new SvmProblem(
            features,
            rows,
            lambda,
            BiasFeature: options.FitBias ? 1 : 0,
            regression,
            Epsilon: regression ? options.GivenEpsilon ?? UsualEpsilon * unit : 0,
            centre,
            PositiveCost: Cost(positiveWeight),
            NegativeCost: Cost(totalWeight - positiveWeight)
        );

        double Cost(double classWeight) => 1 / (lambda * (balances ? 2 * classWeight : totalWeight));
    }

    /// <summary>With the defaults measured in this, labels in other units give the same model in those units.</summary>
    private double SpreadAbout(double centre)
    {
        double spread = Math.Sqrt(squaredDeviations / totalWeight + (mean - centre) * (mean - centre));
        return spread > 0 ? spread : 1;
    }
}
