namespace Equilibria.Examples;

/// <summary>
/// A map from your own simulator: three shops share one lorry's load, and each meets a stream of customers.
/// </summary>
internal sealed class SimulatorExample : ISampledMap
{
    private static readonly double[] MeanDemand = [20, 30, 50];

    public static bool Run()
    {
        var lorry = FeasibleSet.CappedSimplex(caps: [60, 60, 60], total: 80);
        var result = Solver.Solve(
            Problem.FromMap(new SimulatorExample(), lorry, isGradient: true),
            new SolveOptions { Tolerance = 0.01 }
        );
        foreach (var (name, estimate) in result.Variables)
        {
            Console.WriteLine($"{name} = {estimate.Value:F2} ({estimate.Low:F2} to {estimate.High:F2})");
        }

        // With exponential demand, the load is shared in proportion to the means.
        return result.Status == SolveStatus.Converged && Math.Abs(result.Variables["x[3]"].Value - 40) < 1;
    }

    /// <summary>
    /// One more unit in a shop earns 1 on the days when that shop sells out. The map is the slope of the cost, so it is
    /// negative.
    /// </summary>
    public void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result)
    {
        for (int shop = 0; shop < point.Length; shop++)
        {
            double demand = -MeanDemand[shop] * Math.Log(random.NextUniform());
            result[shop] = demand > point[shop] ? -1 : 0;
        }
    }
}
