using Equilibria.Modeling;
using Equilibria.Modeling.TwoStage;
using Equilibria.Running;
using Equilibria.TwoStage;
using Equilibria.Verification;
using static System.FormattableString;

namespace Equilibria.Methods.Staged;

/// <summary>How closely a solution is looked at.</summary>
internal enum Scrutiny
{
    None,

    /// <summary>Only for what is not unique.</summary>
    Isolation,

    /// <summary>As an answer, with regrets and warnings.</summary>
    Full,
}

/// <summary>
/// Solves a two-stage model over finitely many scenarios. A <see cref="ScenarioSearch"/> does so in lanes. If it fails,
/// a proof is sought that it had to. Without one, or if a player's problem is not known to be convex, a
/// <see cref="WholeSolve"/> takes over where the scenarios are few enough.
/// </summary>
/// <param name="run">The run.</param>
/// <param name="scenarios">The scenarios.</param>
/// <param name="scrutiny">How closely to look at a solution.</param>
internal sealed class FiniteSolve(Run run, Scenarios scenarios, Scrutiny scrutiny)
{
    /// <summary>
    /// With so few scenarios, best responses are sought even where every test has found the problems convex.
    /// </summary>
    private const int FewScenarios = 16;

    private readonly ScenarioModel model = run.Problem.Stages!;
    private ScenarioSearch? search;
    private WholeSolve? whole;
    private Phase phase;

    private enum Phase
    {
        Starting,
        InLanes,
        Whole,
    }

    /// <summary>A scaled measure of how far there is to go, from about 1 down to 0.</summary>
    public double Distance =>
        phase switch
        {
            Phase.InLanes => Search.Distance,
            Phase.Whole => Whole.Error,
            _ => double.NaN,
        };

    /// <summary>The system at the solution; null if the model was solved written out.</summary>
    public ScenarioSystem? Solved { get; private set; }

    private double Tolerance => run.Problem.IsSampled ? Run.ExactTolerance : run.Tolerance;
    private bool FitsWhole => ExtensiveForm.Fits(model, scenarios.Count);

    private ScenarioSearch Search =>
        search ??= new(
            new ScenarioSystem(model.SearchedConditions, scenarios, run.Workplace, run.Meter),
            model.Start(model.SearchedConditions, run.Options.Start),
            Tolerance,
            run.Trace
        );

    private WholeSolve Whole => whole ??= new WholeSolve(run, scenarios);

    /// <summary>Null until it has ended.</summary>
    public Finding? Step()
    {
        switch (phase)
        {
            case Phase.Starting:
                return Begin();
            case Phase.Whole:
                return Whole.Step() is { } found ? WithRiskWarnings(found) : null;
            case Phase.InLanes when Search.Outcome == ScenarioSearch.Status.Running:
                Search.Step();
                return null;
            default:
                using (run.Meter.Checking())
                {
                    return Search.Outcome == ScenarioSearch.Status.Solved
                        ? AfterSolution()
                        : AfterFailure(refused: null);
                }
        }
    }

    /// <summary>Null before the first step.</summary>
    public ScenarioPoint? SoFar() =>
        phase switch
        {
            Phase.InLanes => Plain().Point,
            Phase.Whole => Whole.SoFar(),
            _ => null,
        };

    public void Transfer(Archive archive)
    {
        archive.Transfer(ref phase);
        if (phase == Phase.InLanes)
        {
            Search.Transfer(archive, run.Meter);
        }
        else if (phase == Phase.Whole)
        {
            Whole.Transfer(archive);
        }
    }

    /// <summary>The search's point in the model's plain conditions, on which it is judged.</summary>
    private ScenarioSystem Plain() =>
        model.SearchedConditions == model.Conditions
            ? Search.System
            : Restating.Copy(Search.System, model.Conditions, scenarios);

    private Finding? Begin()
    {
        if (model.Conditions.Elimination is null)
        {
            if (!FitsWhole)
            {
                throw new InputException(
                    Invariant($"a scenario's decisions are too densely linked to solve {scenarios.Count:N0} scenarios")
                );
            }

            phase = Phase.Whole;
            return null;
        }

        if (scrutiny == Scrutiny.Full)
        {
            var conditions = model.Conditions;
            run.Trace?.Size(
                "KKT system",
                ("scenarios", scenarios.Count),
                ("unknowns in each", conditions.Recourse),
                ("first stage", conditions.Size - conditions.Recourse)
            );
        }

        Search.Start();
        phase = Phase.InLanes;
        // Written out, a model gets a wider search for a point at which it is defined.
        bool isHopeless =
            Search.Outcome == ScenarioSearch.Status.Undefined && (!FitsWhole || Search.System.HasUndefinedData);
        return isHopeless
            ? throw ScenarioNames.NotFinite(run.Problem, Search.System.Point, Search.System.Recourse.Value)
            : null;
    }

    /// <summary>After a search that failed, or whose point the verifier refused.</summary>
    private Finding? AfterFailure(Finding? refused)
    {
        using var _ = run.Trace?.Phase("diagnosis");
        bool hasRun = Search.Outcome != ScenarioSearch.Status.Undefined;
        if (hasRun && Conflicts.Find(run, scenarios, Search.System) is { } conflict)
        {
            return Ended(SolveStatus.Infeasible, conflict);
        }

        string cause = refused?.Message ?? "Newton's method made no progress";
        if (Search.CanRetry)
        {
            run.Trace?.Restart($"{cause}; shorter steps are tried");
            Search.Start(isCareful: true);
            return null;
        }

        if (!FitsWhole)
        {
            return refused
                ?? Ended(SolveStatus.Stopped, "progress stalled, and nothing proves that there is no equilibrium");
        }

        run.Trace?.Restart($"{cause}; the extensive form is tried");
        phase = Phase.Whole;
        return null;
    }

    private Finding? AfterSolution()
    {
        var system = Plain();

        // The tests of curvature and of uniqueness use the sizes that this measures.
        ScenarioFinish.ResidualOf(system);
        var (convex, player) =
            scrutiny == Scrutiny.Full ? Shapes.OfPlayers(model, system) : (Convex.WhereTried, Graph.None);
        var candidate = new Candidate
        {
            Solution = new TwoStagePoint(run, system.Point),
            IsConvex = convex == Convex.Proved,
        };
        var verdict = Verifier.Verify(run, candidate);
        var point = ((TwoStagePoint)verdict.Candidate.Solution!).Point;
        var finding = Finding.OfFigures(run.Problem, verdict.Status, point.Figures(model), point).Under(verdict);
        if (!finding.IsVerified)
        {
            return AfterFailure(finding);
        }

        bool wantsResponses =
            scrutiny == Scrutiny.Full
            && convex != Convex.Proved
            && (convex != Convex.WhereTried || scenarios.Count <= FewScenarios);
        if (wantsResponses && FitsWhole)
        {
            run.Trace?.Restart(
                "a player's problem is not proved convex, so best responses are sought in the extensive form"
            );
            Whole.StartFrom(system.Point);
            phase = Phase.Whole;
            return null;
        }

        Solved = system;
        return convex is Convex.Proved or Convex.WhereTried ? Annotated(finding, system) : Uncertified(convex, player);
    }

    /// <summary>For a problem that is not convex, and too large to search for every best response.</summary>
    private Finding Uncertified(Convex convex, int player)
    {
        string whose =
            player == Graph.None ? "a player's problem" : $"the problem of {model.Model.Players[player].Name}";
        string doubt = convex == Convex.No ? "convex there" : "known to be convex";
        string message =
            $"this is a stationary point, but {whose} is not {doubt}, "
            + Invariant($"and {scenarios.Count:N0} scenarios are too many to search for its best response");
        return Ended(SolveStatus.Stopped, message);
    }

    /// <summary>Adds whether there may be other solutions, near or far, as far as that is wanted.</summary>
    private Finding Annotated(Finding finding, ScenarioSystem system)
    {
        using var _ = run.Trace?.Phase("uniqueness");
        if (scrutiny == Scrutiny.Full && Shapes.IsNotMonotone(model, system))
        {
            finding.NotMonotone =
                "the map is not monotone at this equilibrium, so there may be others"
                + (model.HasCvar ? "; that is usual under risk aversion" : "");
        }

        finding.Undetermined = scrutiny == Scrutiny.None ? [] : Undetermined(system);
        return scrutiny == Scrutiny.Full ? WithRiskWarnings(finding) : finding;
    }

    private List<int> Undetermined(ScenarioSystem system) =>
        new Isolation(system, system == Search.System ? Search.Matrix : new ScenarioMatrix(system)).Undetermined(
            model.StatedPlaces
        );

    private Finding WithRiskWarnings(Finding finding)
    {
        finding.Warnings.AddRange(finding.IsVerified ? UnweightedScenarios.Warnings(model, finding.ByScenario!) : []);
        return finding;
    }

    private Finding Ended(SolveStatus status, string message)
    {
        var point = Plain().Point;
        var finding = Finding.OfFigures(run.Problem, status, point.Figures(model), point);
        finding.Message = message;
        finding.Residual = Search.Distance;
        return finding;
    }
}
