namespace Equilibria;

/// <summary>How a run is going.</summary>
/// <param name="Fraction">A rough fraction of the work that is done, from 0 to 1.</param>
/// <param name="Evaluations">Sampled map evaluations so far.</param>
/// <param name="Error">What the tolerance is held against, as last measured; NaN before the first measurement.</param>
public readonly record struct SolveProgress(double Fraction, long Evaluations, double Error)
{
    /// <summary>How far an error has come from 1 towards a tolerance, on a logarithmic scale.</summary>
    internal static double FractionAt(double error, double tolerance) =>
        error < 1 ? Math.Min(1, Math.Log(error) / Math.Log(tolerance)) : 0;
}
