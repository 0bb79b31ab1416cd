using Equilibria.Certificates;
using Equilibria.Modeling.TwoStage;
using Equilibria.Numerics;
using Equilibria.Running;
using Equilibria.TwoStage;

namespace Equilibria.Methods.Staged;

/// <summary>The default method for two stages and finitely many scenarios, all of which are solved together.</summary>
internal sealed class ExactStages : Method
{
    private readonly ScenarioModel model;
    private readonly FiniteSolve solve;
    private Outcome? outcome;

    public ExactStages(Run run)
        : base(run)
    {
        model = run.Problem.Stages!;
        solve = new FiniteSolve(run, All(run.Problem), Scrutiny.Full);
    }

    public override ReadOnlySpan<double> Point => StagedFindings.Unfinished(Run, Ending.Cancelled, solve.SoFar()).Point;
    public override double Progress => SolveProgress.FractionAt(solve.Distance, Run.Tolerance);
    public override double Error => solve.Distance;

    /// <summary>The default method for a problem with two stages.</summary>
    public static Method For(Run run) => run.Problem.IsSampled ? new SampledStages(run) : new ExactStages(run);

    public override bool Step()
    {
        outcome = solve.Step();
        return outcome is null;
    }

    public override Finding Conclude(Ending ending)
    {
        if (outcome is null)
        {
            return StagedFindings.Unfinished(Run, ending, solve.SoFar());
        }

        if (outcome.Status != SolveStatus.Converged)
        {
            return StagedFindings.Of(Run, outcome, null);
        }

        if (!Kernels.AllFinite(outcome.Figures))
        {
            throw ScenarioNames.NotFinite(Run.Problem, outcome.Point, outcome.Point.Evaluate(model.Integrands));
        }

        var (point, stages) = (outcome.Point, model);
        var finding = StagedFindings.Of(Run, outcome, new double[outcome.Figures.Length]);
        finding.Details = () => ScenarioDetails.Of(stages, point);
        finding.Neighbourhood = () => new StagedNeighbourhood(Run, outcome, All);
        return finding;
    }

    public override void Transfer(Archive archive) => solve.Transfer(archive);

    private static Scenarios All(Problem problem) =>
        Scenarios.Of(problem.Model, problem.Stages!.Sources, problem.Scenarios());
}
