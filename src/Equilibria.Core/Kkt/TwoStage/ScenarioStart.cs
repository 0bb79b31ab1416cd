using Equilibria.LinearAlgebra;

namespace Equilibria.Kkt.TwoStage;

/// <summary>Puts a system well inside its box, at one point for all scenarios, and gives it its units.</summary>
internal static class ScenarioStart
{
    /// <summary>
    /// Where the map is undefined at a start, its distance from the bounds shrinks by this, down to the least.
    /// </summary>
    private const double MarginShrinking = 0.01;

    private const double LeastMargin = 1e-9;

    /// <summary>
    /// Equal products do best, so weights are evened out by up to this factor. It is finite so that parts of a model
    /// which have nothing to do with each other keep their own scales.
    /// </summary>
    private const double MostEvening = 1e6;

    /// <summary>
    /// Returns a weight for each place's bounds; null if the map is not finite inside the box near the start.
    /// </summary>
    public static double[]? Enter(ScenarioSystem system, double[] start)
    {
        if (
            !TryStand(system, start, new double[start.Length])
            && !TryStandInside(system, start, Kernels.Filled(start.Length, 1))
        )
        {
            return null;
        }

        // Where the map is curved, the sizes at the start may be far from those inside, so they are found twice.
        var weights = Spread(system, start);
        return weights is null || system.Jacobian.IsAffine ? weights : Spread(system, start);
    }

    /// <summary>Moves each unknown to where its gap and its force are alike in their units.</summary>
    private static double[]? Spread(ScenarioSystem system, double[] start)
    {
        system.Linearize();
        TypicalScenario.SetUnits(system);
        double[] energies = system.ProductScales();
        double largest = Kernels.MaxAbs(energies);
        double[] weights = Array.ConvertAll(energies, productScale => Math.Min(largest, MostEvening * productScale));
        double[] margins = Indices.Select(start.Length, place =>
        {
            var (stage, i) = system.Locate(place);
            return stage.Typical[i] * Math.Sqrt(weights[place] / energies[place]);
        });
        return TryStandInside(system, start, margins) ? weights : null;
    }

    private static bool TryStandInside(ScenarioSystem system, double[] start, double[] margins)
    {
        for (double share = 1; share > LeastMargin; share *= MarginShrinking)
        {
            if (TryStand(system, start, Array.ConvertAll(margins, margin => share * margin)))
            {
                return true;
            }
        }

        return false;
    }

    private static bool TryStand(ScenarioSystem system, double[] start, double[] margins)
    {
        foreach (var stage in system.Stages)
        {
            stage.Point.FillRows(Indices.Select(stage.Count, i =>
                {
                    double distance = Math.Min(margins[stage.Offset + i], (stage.Upper[i] - stage.Lower[i]) / 2);
                    return Kernels.Clamp(start[stage.Offset + i], stage.Lower[i] + distance, stage.Upper[i] - distance);
                }));
        }

        return system.TryEvaluate();
    }
}
