using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>The default method for two stages and finitely many scenarios, all of which are solved together.</summary>
internal sealed class FiniteTwoStageMethod : AutoMethod
{
    private readonly ScenarioModel model;
    private readonly ScenarioSolve solve;
    private Finding? finding;

    public FiniteTwoStageMethod(Run run)
        : base(run)
    {
        model = run.Problem.TwoStage!;
        solve = new ScenarioSolve(run, Scenarios.All(run.Problem), AnalysisDepth.Full);
    }

    public override ReadOnlySpan<double> Point => Finding.Unfinished(Run, Ending.Cancelled, solve.SoFar()).Point;
    public override double Progress => SolveProgress.FractionAt(solve.Error, Run.Tolerance);
    public override double Error => solve.Error;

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
        finding.Parametric = () => new ParametricTwoStageSolution(Run, finding, solve.Solved, Scenarios.All);
        return finding.WithIntervals(Run.Problem, new double[figures.Length]);
    }

    protected override SavedPoint Summary =>
        new(solve.SoFar() is null ? [.. solve.WarmStart] : [.. Point[..Run.Problem.Dimension]]);

    protected override void TransferState(Archive archive) => solve.Transfer(archive);

    protected override void ResumeFrom(SavedPoint saved)
    {
        solve.WarmStart.AddRange(saved.Point);
        saved.Point.CopyTo(Run.Start, 0);
    }
}
