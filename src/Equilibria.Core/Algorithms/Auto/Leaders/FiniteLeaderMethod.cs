using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// The default method for leaders where nothing is sampled. With two stages and many scenarios, the search is made on a
/// few that stand for all, and its answer is the start for the whole.
/// </summary>
internal sealed class FiniteLeaderMethod : AutoMethod
{
    /// <summary>Enough to show the shape of the leader's objective, and few enough for many starts.</summary>
    private const int SearchedScenarios = 64;

    private readonly double[] start;
    private readonly Scenarios? all;
    private BilevelSolve? solve;
    private Finding? finding;
    private bool isThinned;

    public FiniteLeaderMethod(Run run)
        : base(run)
    {
        start = [.. run.Start];
        all = ScenariosOf(run.Problem);
        isThinned = all?.Count > 2 * SearchedScenarios;
    }

    public override ReadOnlySpan<double> Point =>
        solve is null ? start : solve.SoFar(SolveStatus.Stopped).Point.AsSpan(0, start.Length);

    public override double Progress => 0;

    public override double Error => solve?.Error ?? double.NaN;

    protected override SavedPoint Summary => new([.. Point]);

    private BilevelSolve Solve =>
        solve ??= new(Run, new(isThinned ? all!.Thinned(SearchedScenarios) : all), start, isThorough: true);

    public override bool Step()
    {
        finding = Solve.Step();
        if (finding is not null && isThinned)
        {
            if (finding.IsVerified)
            {
                finding.Point.AsSpan(0, start.Length).CopyTo(start);
            }

            (finding, solve, isThinned) = (null, null, false);
        }

        return finding is null;
    }

    public override Finding Conclude(Ending ending)
    {
        if (finding is not { IsVerified: true })
        {
            return finding ?? new(Finding.StatusAfter(Run, ending), [.. Point]);
        }

        double[] figures = finding.Figures;
        if (!Kernels.AllFinite(figures))
        {
            throw finding.ByScenario is { } at
                ? ScenarioNames.NotFinite(Run.Problem, at, at.Evaluate(Run.Problem.TwoStage!.Integrands))
                : Diagnosis.NotFinite(Run.Problem, finding.Point, Run.Scenarios, 0);
        }

        finding.Details = finding.ByScenario is { } point ? ScenarioDetails.Later(Run.Problem.TwoStage!, point) : null;
        finding.Parametric = () =>
            new ParametricLeaderSolution(Run, finding, neighbour => new(ScenariosOf(neighbour.Problem)));
        return finding.WithIntervals(Run.Problem, new double[figures.Length]);
    }

    protected override void TransferState(Archive archive)
    {
        archive.Transfer("start", start);
        archive.Transfer("is thinned", ref isThinned);
        archive.Section("solve", Solve.Transfer);
    }

    protected override void ResumeFrom(SavedPoint saved) => saved.Point.CopyTo(start, 0);

    private static Scenarios? ScenariosOf(Problem problem)
    {
        if (problem.TwoStage is not { } model)
        {
            return null;
        }

        var scenarios = Scenarios.All(problem);
        return ExtensiveForm.Fits(model, scenarios.Count)
            ? scenarios
            : throw new InputException(
                Invariant(
                    $"a leader's problem holds every scenario of its followers, and {scenarios.Count:N0} of this size are too many"
                )
            );
    }
}
