using Equilibria.Modeling.TwoStage;
using Equilibria.Numerics;
using Equilibria.Running;
using Equilibria.TwoStage;
using Equilibria.Verification;

namespace Equilibria.Methods.Staged;

/// <summary>The default method for two stages and finitely many scenarios, all of which are solved together.</summary>
internal sealed class ExactStages : Method
{
    private readonly ScenarioModel model;
    private readonly FiniteSolve solve;
    private Finding? finding;

    public ExactStages(Run run)
        : base(run)
    {
        model = run.Problem.Stages!;
        solve = new FiniteSolve(run, All(run.Problem), Scrutiny.Full);
    }

    public override ReadOnlySpan<double> Point => Finding.Unfinished(Run, Ending.Cancelled, solve.SoFar()).Point;
    public override double Progress => SolveProgress.FractionAt(solve.Distance, Run.Tolerance);
    public override double Error => solve.Distance;

    /// <summary>The default method for a problem with two stages.</summary>
    public static Method For(Run run) => run.Problem.IsSampled ? new SampledStages(run) : new ExactStages(run);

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
        finding.Neighbourhood = () => new StagedNeighbourhood(Run, finding, solve.Solved, All);
        return finding.WithIntervals(Run.Problem, new double[figures.Length]);
    }

    public override void Transfer(Archive archive) => solve.Transfer(archive);

    private static Scenarios All(Problem problem) =>
        Scenarios.Of(problem.Model, problem.Stages!.Sources, problem.Scenarios());
}
