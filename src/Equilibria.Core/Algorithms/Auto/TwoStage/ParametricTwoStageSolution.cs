using Equilibria.Complementarity.ActiveSet;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Follows a two-stage solution through a change of parameter, by solving the neighbouring problems on the same
/// scenarios. Where they have its unknowns, a few active-set steps from the solution do that.
/// </summary>
internal sealed class ParametricTwoStageSolution(
    Run run,
    Finding solved,
    ScenarioSystem? system,
    Func<Problem, Scenarios> scenariosOf
) : IParametricSolution
{
    /// <summary>Tighter than a solve, since a difference quotient is the difference of two.</summary>
    private const double Tolerance = 1e-12;

    private readonly double[] solvedFigures = solved.Figures;

    /// <summary>
    /// A sample's solution moves from kink to kink, so only a long step shows the derivative under the true law.
    /// </summary>
    public bool IsPiecewiseConstant => run.Problem.IsSampled;

    public double[] Sizes => field ??= MeasureSizes();

    public double[]? Changes(Func<int, Problem> problemAfter)
    {
        var neighbour = problemAfter(1);
        var scenarios = scenariosOf(neighbour);
        double[]? figures = (IsPiecewiseConstant ? null : Follow(neighbour, scenarios))
            ?? SolveAfresh(neighbour, scenarios);
        return figures is null ? null : Indices.Select(figures.Length, k => figures[k] - solvedFigures[k]);
    }

    private double[]? Follow(Problem neighbour, Scenarios scenarios)
    {
        var conditions = neighbour.TwoStage!.Conditions;
        if (
            system is not { } here
            || conditions.Elimination is null
            || scenarios.Count != here.Scenarios.Count
            || !conditions.Numbers.AsSpan().SequenceEqual(here.Conditions.Numbers)
            || conditions.Recourse != here.Conditions.Recourse
        )
        {
            return null;
        }

        var there = new ScenarioSystem(conditions, scenarios, run.Pool);
        here.Typical.CopyTo(there.Typical, 0);
        here.TypicalRows.CopyTo(there.TypicalRows, 0);
        there.PublishScaling();
        Array.ForEach(here.Blocks, block => block.Point.CopyTo(there.Blocks[block.Index].Previous));
        var backEnd = new SchurBackEnd(there);

        // A step of length zero projects the point on the neighbour's bounds.
        backEnd.Advance(length: 0);
        return there.TryEvaluate() && new ActiveSetMethod(backEnd).TrySolve(Tolerance, SolverSettings.Scenarios)
            ? there.Point.Figures(neighbour.TwoStage)
            : null;
    }

    private double[]? SolveAfresh(Problem neighbour, Scenarios scenarios)
    {
        using var _ = run.Trace?.Quiet();
        var solve = new ScenarioSolve(run.Within(neighbour), scenarios, AnalysisDepth.None);
        Finding? finding;
        do
        {
            finding = solve.Step();
        } while (finding is null);

        return finding.IsVerified ? finding.Figures : null;
    }

    /// <summary>An outcome is as large as it is in a scenario, though its mean may be zero.</summary>
    private double[] MeasureSizes()
    {
        var model = run.Problem.TwoStage!;
        var outcomes = solved.ByScenario!.Evaluate(model.Integrands);
        double[] typical =
        [
            .. Array.ConvertAll(model.StatedPlaces, place => system?.Typical[place] ?? 1),
            .. Indices.Select(outcomes.Columns, k => Kernels.MaxAbs(outcomes.Column(k))),
        ];
        return Indices.Select(typical.Length, k => Math.Max(typical[k], Math.Abs(solvedFigures[k])));
    }
}
