namespace Equilibria.Runtime;

/// <summary>
/// The numbers that decide convergence and a status. Errors and residuals are in scaled units, and μ is relative to its
/// value at a cold start. <see cref="General"/> serves a problem with one stage, and the other two say where scenarios
/// differ.
/// </summary>
internal sealed record SolverSettings
{
    /// <summary>The default tolerance on the residual, where nothing is sampled.</summary>
    public const double ExactTolerance = 1e-8;

    /// <summary>The default tolerance on the half-widths of intervals.</summary>
    public const double SampledTolerance = 1e-3;

    /// <summary>
    /// A sample's solution stands in for an exact one, so it is solved and verified at least this tightly.
    /// </summary>
    public const double LoosestSaaTolerance = 1e-6;

    /// <summary>
    /// The least limit on a constraint's violation and on a duality gap. The error of each auxiliary unknown adds to
    /// theirs, so it is ten times the default tolerance.
    /// </summary>
    public const double FeasibilityTolerance = 1e-7;

    /// <summary>
    /// The sampling error falls as 1/N at best and as 1/√N at worst, so N grows as a power of it between the two.
    /// </summary>
    public const double SampleGrowthPower = 1.4;

    /// <summary>
    /// The fraction of the tolerance that a round aims at, so that a lucky narrow interval is not what ends a run.
    /// </summary>
    public const double HalfWidthTarget = 0.8;

    /// <summary>
    /// The most by which one round multiplies the samples, since a small round's half-width is rough.
    /// </summary>
    public const int MaxSampleGrowth = 16;

    /// <summary>
    /// Sampling has stalled if this many times the samples have not cut the half-width to
    /// <see cref="SufficientNarrowing"/> of it.
    /// </summary>
    public const int StallSampleGrowth = 1000;
    public const double SufficientNarrowing = 0.7;

    /// <summary>
    /// An iterate beyond this size has diverged, and a bound or a slack beyond it says nothing of a size.
    /// </summary>
    public const double Infinity = 1e20;

    /// <summary>Up to this many unknowns, a Jacobian is factorized as a dense matrix, with partial pivoting.</summary>
    public const int LargestDenseOrder = 64;

    /// <summary>
    /// The weight of the proximal term that is added to each scaled pivot, of variables and multipliers alike
    /// (Friedlander and Orban 2012). It is the root of the unit roundoff, so that the smallest pivot magnifies rounding
    /// errors to its own size, and no further.
    /// </summary>
    public const double Regularization = 1e-8;

    /// <summary>
    /// How far it is lowered for an ill-conditioned matrix. At 1e-12, the factors of Netlib's greenbeb are useless.
    /// </summary>
    public const double LeastRegularization = 1e-10;

    public static SolverSettings General { get; } = new();

    /// <summary>
    /// Among many scenarios one is always near a kink. So steps keep further from the boundary, there are more of them,
    /// and the crossover comes late, when the active set can be right in every scenario.
    /// </summary>
    public static SolverSettings Scenarios { get; } =
        new()
        {
            MaxIterations = 1500,
            StallIterationsIfAffine = 25,
            StallIterationsIfNonlinear = 25,
            StallIterationsPerRootScenario = 0.5,
            SmallestError = 1e-16,
            FirstCrossoverError = 1e-9,
            CrossoverPeriod = 0,
            PredictsActiveSet = false,
            UsesMaximumNorm = false,
            MinFractionToBoundary = 0.9,
            MaxFractionToBoundary = 0.995,
            HasStepLengthPerScenario = true,
            ShortPredictor = 0,
            MinMuPerResidual = 0,
            ProximalWeightPerMu = 0.1,
            JammedStep = 0.03,
            FreezesScaling = true,
            UsesNaturalMonotonicity = false,
            MaxActiveSetIterations = 30,
            RoundingResidual = 1e-13,
        };

    /// <summary>For a second try. It stays near the central path, which takes about twice the iterations.</summary>
    public static SolverSettings ScenariosWithShortSteps { get; } =
        Scenarios with
        {
            MinFractionToBoundary = 0.8,
            MaxFractionToBoundary = 0.8,
            HasStepLengthPerScenario = false,
            MinCentering = 0.1,
            ShortPredictor = 1,
        };

    /// <summary>Whether a scenario that would reach its boundary first takes a shorter step than the others.</summary>
    public bool HasStepLengthPerScenario { get; private init; }

    /// <summary>Of the interior point method, in one solve.</summary>
    public int MaxIterations { get; private init; } = 400;

    /// <summary>A solve has stalled once its error has not halved for this many iterations.</summary>
    public int StallIterationsIfAffine { get; private init; } = 40;

    /// <summary>The same where F is nonlinear, and the point may have far to travel.</summary>
    public int StallIterationsIfNonlinear { get; private init; } = 120;

    /// <summary>
    /// Added to both, times √scenarios. Their kinks shorten the steps of a linear program by about that root.
    /// </summary>
    public double StallIterationsPerRootScenario { get; private init; }

    /// <summary>Below this error the interior point method has only rounding to work on.</summary>
    public double SmallestError { get; private init; } = 1e-22;

    /// <summary>The error at which the crossover to the active-set method is first tried.</summary>
    public double FirstCrossoverError { get; private init; } = 1e-3;

    /// <summary>The factor by which the error must fall after a crossover has failed.</summary>
    public double CrossoverErrorFactor { get; private init; } = 0.03;

    /// <summary>
    /// Where F is nonlinear the error may stay large all the way to a solution, so the crossover is also tried after
    /// this many iterations without progress; never if 0.
    /// </summary>
    public int CrossoverPeriod { get; private init; } = 12;

    /// <summary>
    /// Whether the crossover waits for, and starts from, the active set that Tapia's indicator predicts.
    /// </summary>
    public bool PredictsActiveSet { get; private init; } = true;

    /// <summary>Whether the residual is measured by its largest entry, and not by its root mean square.</summary>
    public bool UsesMaximumNorm { get; private init; } = true;

    /// <summary>A step goes as far towards the boundary as the predictor could, within these limits.</summary>
    public double MinFractionToBoundary { get; private init; } = 0.99;
    public double MaxFractionToBoundary { get; private init; } = 0.9999;

    /// <summary>The least centering parameter σ.</summary>
    public double MinCentering { get; private init; }

    /// <summary>
    /// After a predictor step shorter than this, its second-order term is mostly wrong, and is scaled down.
    /// </summary>
    public double ShortPredictor { get; private init; } = 0.1;

    /// <summary>
    /// A nonlinear residual may lag. μ stays above this multiple of it, or the iterates would jam at the boundary.
    /// </summary>
    public double MinMuPerResidual { get; private init; } = 0.01;

    /// <summary>
    /// Where F is nonlinear, a proximal term of this weight times μ is always added. No barrier holds a free variable,
    /// and at a start that is the same in all scenarios, a contract on a price looks free of risk and worth any amount.
    /// </summary>
    public double ProximalWeightPerMu { get; private init; }

    /// <summary>
    /// Where F is nonlinear, a step that the bounds cut to less than this length raises the proximal term. Such steps
    /// come from a Jacobian that is nearly singular, as it is where the central path folds.
    /// </summary>
    public double JammedStep { get; private init; }

    /// <summary>
    /// Whether the barrier's weights are fixed at the start, and the typical sizes once μ is small. A player who builds
    /// nothing has no size of its own, and would otherwise shrink with μ for ever.
    /// </summary>
    public bool FreezesScaling { get; private init; }

    /// <summary>Whether the line search uses Deuflhard's test, and not the residual's norm.</summary>
    public bool UsesNaturalMonotonicity { get; private init; } = true;

    /// <summary>At a root of multiplicity m, the error falls by only (m − 1)/m in an iteration.</summary>
    public int MaxActiveSetIterations { get; private init; } = 400;

    /// <summary>A residual that no further active-set step could lower.</summary>
    public double RoundingResidual { get; private init; } = 2e-15;
}
