using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>The default method for two stages and finitely many scenarios, all of which are solved together.</summary>
internal sealed class FiniteTwoStageMethod : Method
{
    private readonly ScenarioModel model;
    private readonly ScenarioSolve solve;
    private Finding? finding;

    public FiniteTwoStageMethod(Run run)
        : base(run)
    {
        model = run.Problem.TwoStage!;
        solve = new ScenarioSolve(run, All(run.Problem), AnalysisDepth.Full);
    }

    public override ReadOnlySpan<double> Point => Finding.Unfinished(Run, Ending.Cancelled, solve.SoFar()).Point;
    public override double Progress => SolveProgress.FractionAt(solve.Distance, Run.Tolerance);
    public override double Error => solve.Distance;

    /// <summary>The default method for a problem with two stages.</summary>
    public static Method For(Run run) =>
        run.Problem.IsSampled ? new SampledTwoStageMethod(run) : new FiniteTwoStageMethod(run);

    public override bool Step()
    {
        finding = solve.Step();
        return finding is null;
    }

    public override Finding Conclude(Ending ending)
    {
        if (finding is not { IsVerified: true, ByScenario: { } point })
        {
            return finding ?? Finding.Unfinished(Run, ending, solve.SoFar());
        }

        double[] figures = finding.Figures;
        if (!Kernels.AllFinite(figures))
        {
            throw ScenarioNames.NotFinite(Run.Problem, point, point.Evaluate(model.Integrands));
        }

        finding.Details = ScenarioDetails.Later(model, point);
        finding.Parametric = () => new ParametricTwoStageSolution(Run, finding, solve.Solved, All);
        return finding.WithIntervals(Run.Problem, new double[figures.Length]);
    }

    public override void Transfer(Archive archive) => solve.Transfer(archive);

    private static Scenarios All(Problem problem) =>
        Scenarios.Of(problem.Model, problem.TwoStage!.Sources, problem.Scenarios());
}
