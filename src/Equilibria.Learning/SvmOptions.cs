namespace Equilibria.Learning;

/// <summary>How an SVM is trained.</summary>
public enum SvmMethod
{
    /// <summary>
    /// The fastest way to the tolerance: dual coordinate descent on data in memory, and <see cref="Ssmd"/> when
    /// streaming.
    /// </summary>
    Auto,

    /// <summary>Stochastic subgradient mirror descent with weighted averaging (Nedić and Lee).</summary>
    Ssmd,
}

/// <summary>Settings of the SVM trainers, which minimize λ/2·‖w‖² + the weighted mean loss.</summary>
public sealed record SvmOptions
{
    /// <summary>
    /// The label column: Boolean for binary classification, a key for multiclass, and Single for regression.
    /// </summary>
    public string LabelColumnName { get; init; } = "Label";

    /// <summary>The feature column: a vector of Single of known size, dense or sparse.</summary>
    public string FeatureColumnName { get; init; } = "Features";

    /// <summary>A column of Single that weights the examples; none by default.</summary>
    public string? ExampleWeightColumnName { get; init; }

    /// <summary>
    /// λ. By default one over the number of examples that have weight, which is liblinear's C = 1. For regression
    /// that is divided by the labels' standard deviation.
    /// </summary>
    public double? L2Regularization { get; init; }

    /// <summary>The method.</summary>
    public SvmMethod Method { get; init; }

    /// <summary>
    /// Training ends once the objective is proven to be within this fraction of the optimum; 1e-3 by default.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <summary>The most work to do, in passes over the data. By default 1,000, or more for a small data set.</summary>
    public int? MaximumEpochs { get; init; }

    /// <summary>
    /// Whether to fit a bias. It is the weight of a constant feature of 1, and is regularized like the others.
    /// </summary>
    public bool FitBias { get; init; } = true;

    /// <summary>Whether to reweight a classifier's two sides so that they count equally.</summary>
    public bool BalanceClasses { get; init; }

    /// <summary>
    /// For regression, the error that costs nothing, in the labels' units. Unless it is set, it is 0.1 of their
    /// standard deviation.
    /// </summary>
    public double Epsilon
    {
        get => GivenEpsilon ?? 0.1;
        init => GivenEpsilon = value;
    }

    /// <summary>
    /// Whether to read the data again in every epoch and never hold it, so that it may be larger than memory.
    /// </summary>
    public bool Streaming { get; init; }

    /// <summary>The same data, options and seed give the same model.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>How many threads read and check; all processors by default. It never changes the model.</summary>
    public int? NumberOfThreads { get; init; }

    /// <summary>Called after every fit, also those inside cross-validation and one-versus-all.</summary>
    public Action<SvmFit>? OnFit { get; init; }

    internal double? GivenEpsilon { get; private init; }

    internal SvmOptions Checked()
    {
        if (L2Regularization is not (null or >= 1e-30 and <= 1e30))
        {
            throw new InputException("the regularization (lambda) must be a positive number, from 1e-30 to 1e30");
        }

        if (Tolerance is not (null or > 0) || MaximumEpochs <= 0 || NumberOfThreads <= 0)
        {
            throw new InputException("the tolerance, the epochs and the thread count must be positive");
        }

        return Epsilon is >= 0 and < double.PositiveInfinity
            ? this
            : throw new InputException("epsilon must be a number that is not negative");
    }
}
