using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// svs-apm, and s-apm where nothing is random: accelerated steps on the objective with its kinks smoothed over ηₖ =
/// c·k⁻ᵇ, and batches of ⌊kᵃ⌋. The published step ηₖ/2 is for a function that is 1/η-smooth. Here it is divided by the
/// problem's own constant, measured at the first smoothing.
/// </summary>
internal sealed class SmoothedApm : AcceleratedMethod
{
    private readonly double[] widths;
    private readonly double first,
        decay,
        growth,
        firstStep;

    public SmoothedApm(Run run)
        : base(run)
    {
        if (run.Options.Method == "s-apm" && run.Problem.IsRandom)
        {
            throw Unfit("it is for objectives in which nothing is random", "svs-apm");
        }

        (first, decay, growth) = (
            Settings.Number("eta", 1),
            Settings.Number("eta-decay", 1, below: 1.0000001, orLowest: true),
            run.Problem.IsRandom ? Settings.Number("growth", 1.001, orLowest: true) : 0
        );
        widths = Kernels.Filled(Oracle.Problem.Kinks.Count + 1, first);
        firstStep = Settings.Number("step", () =>
            0.5
            / Math.Max(
                Constants.Lipschitz * (widths.Length > 1 ? 0.01 : 1),
                Pilot.SmoothedSlope(run, Oracle, Constants.RoughSolution, widths, 0.01 * Constants.Distance)
            )
        );
    }

    protected override void Advance()
    {
        double shrinking = Math.Pow(K, -decay);
        Array.Fill(widths, first * shrinking);
        if (SampleMean(X, Math.Floor(Math.Pow(K, growth)), Smoothing.Published, widths))
        {
            ProximalStep(firstStep * shrinking, double.PositiveInfinity);
        }
    }
}
