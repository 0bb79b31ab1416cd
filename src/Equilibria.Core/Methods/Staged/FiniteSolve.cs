using Equilibria.Modeling;
using Equilibria.Modeling.TwoStage;
using Equilibria.Running;
using Equilibria.TwoStage;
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

    private double Tolerance => run.Problem.IsSampled ? Run.ExactTolerance : run.Tolerance;
    private bool FitsWhole => ExtensiveForm.Fits(model, scenarios.Count);

    private ScenarioSearch Search =>
        search ??= new(
            new ScenarioSystem(model.SearchedConditions, scenarios, run.Workplace, run.Meter),
            model.Start(model.SearchedConditions, run.Options.Start),
            Tolerance
        );

    private WholeSolve Whole => whole ??= new WholeSolve(run, scenarios);

    /// <summary>Null until it has ended.</summary>
    public Outcome? Step()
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
                    return Search.Outcome == ScenarioSearch.Status.Solved ? AfterSolution() : AfterFailure();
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

    private Outcome? Begin()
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

        Search.Start();
        phase = Phase.InLanes;
        // Written out, a model gets a wider search for a point at which it is defined.
        bool isHopeless =
            Search.Outcome == ScenarioSearch.Status.Undefined && (!FitsWhole || Search.System.HasUndefinedData);
        return isHopeless
            ? throw ScenarioNames.NotFinite(run.Problem, Search.System.Point, Search.System.Recourse.Value)
            : null;
    }

    private Outcome? AfterFailure()
    {
        bool hasRun = Search.Outcome == ScenarioSearch.Status.Failed;
        if (hasRun && Conflicts.Find(run, scenarios, Search.System) is { } conflict)
        {
            return Ended(SolveStatus.Infeasible, conflict);
        }

        if (Search.CanRetry)
        {
            Search.Start(isCareful: true);
            return null;
        }

        if (!FitsWhole)
        {
            return Ended(SolveStatus.Stopped, "progress stalled, and nothing proves that there is no equilibrium");
        }

        phase = Phase.Whole;
        return null;
    }

    private Outcome? AfterSolution()
    {
        var system = Plain();
        double residual = ScenarioFinish.ResidualOf(system);
        if (Evidence.MissedConstraint(model, system, Tolerance) is { } name)
        {
            return Ended(SolveStatus.Stopped, $"progress stalled: the constraint {name} is not met");
        }

        var outcome = new Outcome(SolveStatus.Converged, system.Point)
        {
            Figures = system.Point.Figures(model),
            Residual = residual,
            System = system,
        };
        if (scrutiny != Scrutiny.Full)
        {
            return scrutiny == Scrutiny.None ? outcome : outcome with { Undetermined = Undetermined(system) };
        }

        var (convex, player) = Shapes.OfPlayers(model, system);
        if (convex != Convex.Proved && FitsWhole && (convex != Convex.WhereTried || scenarios.Count <= FewScenarios))
        {
            Whole.StartFrom(system.Point);
            phase = Phase.Whole;
            return null;
        }

        return convex is Convex.Proved or Convex.WhereTried ? Examined(outcome) : Uncertified(outcome, convex, player);
    }

    /// <summary>For a problem that is not convex, and too large to search for every best response.</summary>
    private Outcome Uncertified(Outcome outcome, Convex convex, int player)
    {
        string whose =
            player == Graph.None ? "a player's problem" : $"the problem of {model.Model.Players[player].Name}";
        string doubt = convex == Convex.No ? "convex there" : "known to be convex";
        string message =
            $"this is a stationary point, but {whose} is not {doubt}, "
            + Invariant($"and {scenarios.Count:N0} scenarios are too many to search for its best response");
        return outcome with { Status = SolveStatus.Stopped, Message = message };
    }

    private Outcome Examined(Outcome outcome)
    {
        var system = outcome.System!;
        outcome = outcome with
        {
            Regrets = Evidence.Regrets(model, system, outcome.Figures.AsSpan(model.StatedPlaces.Length)),
        };
        if (Shapes.IsNotMonotone(model, system))
        {
            outcome.Warnings.Add(
                "the map is not monotone at this equilibrium, so there may be others; that is usual under risk aversion"
            );
        }

        return WithRiskWarnings(outcome with { Undetermined = Undetermined(system) });
    }

    private List<int> Undetermined(ScenarioSystem system) =>
        new Isolation(system, system == Search.System ? Search.Matrix : new ScenarioMatrix(system)).Undetermined(
            model.StatedPlaces
        );

    private Outcome WithRiskWarnings(Outcome outcome)
    {
        outcome.Warnings.AddRange(
            outcome.Status == SolveStatus.Converged ? Evidence.Unweighted(model, outcome.Point) : []
        );
        return outcome;
    }

    private Outcome Ended(SolveStatus status, string? message)
    {
        var point = Plain().Point;
        return new(status, point)
        {
            Message = message,
            Figures = point.Figures(model),
            Residual = Search.Distance,
        };
    }
}
