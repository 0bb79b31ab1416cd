using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Follows the leaders' solution into a neighbouring problem, by a local search on the same scenarios.
/// </summary>
/// <param name="run">The run.</param>
/// <param name="finding">Its solution.</param>
/// <param name="scenariosOf">The scenarios for a run on a neighbour.</param>
internal sealed class ParametricLeaderSolution(Run run, Finding finding, Func<Run, LeaderSample> scenariosOf)
    : IParametricSolution
{
    private double[]? origin;

    public bool IsPiecewiseConstant => run.Problem is { IsSampled: true, TwoStage: not null };

    public double[] Sizes { get; } = Array.ConvertAll(finding.Figures, figure => Math.Max(1, Math.Abs(figure)));

    public double[]? Changes(Func<int, Problem> problemAfter)
    {
        // A sample's kinks are smoothed by where its solve starts, so both ends of the difference start alike.
        origin ??= FiguresOf(run.Problem);
        if (origin is null || FiguresOf(problemAfter(1)) is not { } changes)
        {
            return null;
        }

        Kernels.Subtract(changes, origin, changes);
        return changes;
    }

    private double[]? FiguresOf(Problem problem)
    {
        var neighbour = new Run(problem, run.Options with { Samples = null }, parent: run);
        var found = new BilevelSolve(
            neighbour,
            scenariosOf(neighbour),
            finding.Point[..problem.Dimension],
            isThorough: false
        ).ToEnd();
        return found.IsVerified ? found.Figures : null;
    }
}
