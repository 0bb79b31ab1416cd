using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;

namespace Equilibria.Algorithms.Accelerated;

/// <summary>
/// svs-apm, and s-apm where nothing is random: accelerated steps on the objective with its kinks smoothed over ηₖ =
/// c·k⁻ᵇ, and batches of ⌊kᵃ⌋. The published step ηₖ/2 is for a function that is 1/η-smooth. Here it is divided by the
/// problem's own constant, measured at the first smoothing.
/// </summary>
internal sealed class SmoothedApm : AcceleratedMethod
{
    /// <summary>
    /// The pilot's L counts kinks at their full sharpness, so where there are any it is only a floor, at this fraction.
    /// </summary>
    private const double FractionOfNonsmoothLipschitz = 0.01;

    /// <summary>
    /// The smoothed map's Lipschitz constant is measured over this fraction of the distance to the solution.
    /// </summary>
    private const double SecantFraction = 0.01;

    private readonly double[] widths;
    private readonly double firstWidth;
    private readonly double decay;
    private readonly double growth;
    private readonly double firstStep;

    public SmoothedApm(Run run, bool takesSamples)
        : base(run)
    {
        if (run.Problem.IsRandom && !takesSamples)
        {
            throw Unfit("it is for objectives in which nothing is random", "svs-apm");
        }

        firstWidth = Settings.Number("eta", 1);
        decay = Settings.Number("eta-decay", 1, Allowed.NotNegative with { Below = Allowed.JustAboveOne });
        growth = run.Problem.IsRandom ? Settings.Number("growth", 1.001, Allowed.NotNegative) : 0;
        widths = Kernels.Filled(Oracle.Problem.Kinks.Count, firstWidth);
        firstStep = Settings.Number("step", () => 0.5 / SmoothedLipschitz());
    }

    protected override void Advance()
    {
        double shrinking = Math.Pow(K, -decay);
        Array.Fill(widths, firstWidth * shrinking);
        if (SampleMean(X, PolynomialBatch(growth), Smoothing.Published, widths))
        {
            ProximalStep(firstStep * shrinking, X);
            Extrapolate(condition: double.PositiveInfinity);
        }
    }

    private double SmoothedLipschitz()
    {
        double floor = Constants.Lipschitz * (Oracle.Problem.Kinks.Count > 0 ? FractionOfNonsmoothLipschitz : 1);
        double measured = SecantEstimates.GreatestSmoothed(
            Run,
            Oracle,
            Constants.RoughSolution,
            widths,
            SecantFraction * Constants.Distance
        );
        return Math.Max(floor, measured);
    }
}
