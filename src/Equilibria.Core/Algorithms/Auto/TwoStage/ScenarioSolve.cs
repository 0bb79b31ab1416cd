using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Verification;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Certificates;
using static System.FormattableString;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>How closely a solution is looked at.</summary>
internal enum AnalysisDepth
{
    None,

    /// <summary>Only for what is not unique.</summary>
    Uniqueness,

    /// <summary>As an answer, with warnings, whose best responses have been sought on a smaller sample.</summary>
    Local,

    /// <summary>As an answer, with regrets and warnings.</summary>
    Full,
}

/// <summary>
/// Solves a two-stage model over finitely many scenarios. A <see cref="ScenarioSolver"/> does so by decomposition. If
/// it fails, a certificate of infeasibility is sought. Without one, or if a player's problem is not known to be convex,
/// an <see cref="ExtensiveFormSolve"/> takes over where the scenarios are few enough.
/// </summary>
/// <param name="run">The run.</param>
/// <param name="scenarios">The scenarios.</param>
/// <param name="depth">How closely to look at a solution.</param>
internal sealed class ScenarioSolve(Run run, Scenarios scenarios, AnalysisDepth depth)
{
    /// <summary>
    /// With so few scenarios, best responses are sought even where every test has found the problems convex.
    /// </summary>
    private const int FewScenarios = 16;

    private readonly ScenarioModel model = run.Problem.TwoStage!;
    private ScenarioSolver? solver;
    private ExtensiveFormSolve? extensiveForm;
    private Phase phase;

    private enum Phase
    {
        Starting,
        Decomposed,
        ExtensiveForm,
    }

    /// <summary>A scaled measure of how far there is to go, from about 1 down to 0.</summary>
    public double Error =>
        phase switch
        {
            Phase.Decomposed => Solver.Error,
            Phase.ExtensiveForm => Extensive.Error,
            _ => double.NaN,
        };

    /// <summary>The system at the solution; null if the extensive form was solved.</summary>
    public ScenarioSystem? Solved { get; private set; }

    /// <summary>Values of the stated variables to start from, if some are known to be near the solution.</summary>
    public List<double> WarmStart { get; } = [];

    /// <summary>Every unknown of the first stage, as another sample's solution has them.</summary>
    public List<double> WarmFirstStage { get; } = [];

    private double Tolerance => run.Problem.IsSampled ? SolverSettings.ExactTolerance : run.Tolerance;
    private bool IsAnswer => depth >= AnalysisDepth.Local;

    private bool FitsExtensiveForm => ExtensiveForm.Fits(model, scenarios.Count);

    private ScenarioSolver Solver =>
        solver ??= new(
            new SchurBackEnd(new ScenarioSystem(model.SolverConditions, scenarios, run.Pool) { Counter = run.Counter }),
            run.Trace
        );

    private ExtensiveFormSolve Extensive => extensiveForm ??= new ExtensiveFormSolve(run, scenarios);

    /// <summary>Null until it has ended.</summary>
    public Finding? Step()
    {
        switch (phase)
        {
            case Phase.Starting:
                return Begin();
            case Phase.ExtensiveForm:
                return Extensive.Step() is { } found ? WithRiskWarnings(found) : null;
            case Phase.Decomposed when Solver.IsRunning:
                Solver.Step();
                return null;
            default:
                using (run.Counter.Checking())
                {
                    return Solver.IsSolved ? AfterSolution() : AfterFailure(refused: null);
                }
        }
    }

    public Finding ToEnd()
    {
        Finding? found;
        do
        {
            found = Step();
        } while (found is null);

        return found;
    }

    /// <summary>Null before the first step.</summary>
    public ScenarioPoint? SoFar() =>
        phase switch
        {
            Phase.Decomposed => Plain().Point,
            Phase.ExtensiveForm => Extensive.SoFar(),
            _ => null,
        };

    public void Transfer(Archive archive)
    {
        archive.Transfer("phase", ref phase);
        archive.Transfer("warm start", WarmStart);
        archive.Transfer("warm first stage", WarmFirstStage);
        if (phase == Phase.Decomposed)
        {
            archive.Section("solver", Solver.Transfer);
        }
        else if (phase == Phase.ExtensiveForm)
        {
            archive.Section("extensive form", Extensive.Transfer);
        }
    }

    /// <summary>The solver's point in the model's plain conditions, on which it is judged.</summary>
    private ScenarioSystem Plain() =>
        model.SolverConditions == model.Conditions
            ? Solver.System
            : PointTransfer.Copy(Solver.System, model.Conditions, scenarios);

    private Finding? Begin()
    {
        if (model.Conditions.Elimination is null)
        {
            if (!FitsExtensiveForm)
            {
                throw new InputException(
                    Invariant($"a scenario's decisions are too densely linked to solve {scenarios.Count:N0} scenarios")
                );
            }

            phase = Phase.ExtensiveForm;
            return null;
        }

        if (IsAnswer)
        {
            var conditions = model.Conditions;
            run.Trace?.Size(
                "KKT system",
                ("scenarios", scenarios.Count),
                ("unknowns in each", conditions.Recourse),
                ("first stage", conditions.Size - conditions.Recourse)
            );
        }

        StartSolver();
        phase = Phase.Decomposed;
        // In its extensive form, a model gets a wider search for a point at which it is defined.
        bool isHopeless = Solver.IsUndefined && (!FitsExtensiveForm || Solver.System.HasUndefinedData);
        return isHopeless
            ? throw ScenarioNames.NotFinite(run.Problem, Solver.System.Point, Solver.System.Recourse.Value)
            : null;
    }

    private void StartSolver()
    {
        var conditions = model.SolverConditions;
        double[] start = model.Start(conditions, run.Options.Start);
        for (int i = 0; i < WarmStart.Count; i++)
        {
            start[conditions.PlaceOfVariable(i)] = WarmStart[i];
        }

        // Without recourse, another sample's solution is a whole point, a few Newton steps away. With it, the
        // interior point method gains nothing from a first stage alone.
        bool isNear = WarmFirstStage.Count > 0 && conditions.Recourse == 0 && conditions == model.Conditions;
        if (isNear)
        {
            WarmFirstStage.CopyTo(start);
        }

        Kernels.Clamp(start, conditions.Layout.Lower, conditions.Layout.Upper);
        var strategy = ScenarioSolver.ColdStart with
        {
            TriesActiveSetFirst = isNear,
            IsCold = WarmStart.Count == 0 && !isNear,
            CountsBigM = Solver.TakesShortSteps,
        };
        Solver.Start(start, strategy, Tolerance);
    }

    /// <summary>After a solve that failed, or whose point the verifier refused.</summary>
    private Finding? AfterFailure(Finding? refused)
    {
        using var _ = run.Trace?.Phase("diagnosis");
        bool hasRun = !Solver.IsUndefined;
        if (hasRun && ScenarioInfeasibility.Find(run, scenarios, Solver.System) is { } conflict)
        {
            return Ended(SolveStatus.Infeasible, conflict);
        }

        string cause = refused?.Message ?? "Newton's method made no progress";
        if (hasRun && !Solver.TakesShortSteps)
        {
            run.Trace?.Restart($"{cause}; shorter steps are tried");
            Solver.TakesShortSteps = true;
            WarmStart.Clear();
            WarmFirstStage.Clear();
            StartSolver();
            return null;
        }

        if (!FitsExtensiveForm)
        {
            return refused
                ?? Ended(SolveStatus.Stopped, "progress stalled, and nothing proves that there is no equilibrium");
        }

        run.Trace?.Restart($"{cause}; the extensive form is tried");
        phase = Phase.ExtensiveForm;
        return null;
    }

    private Finding? AfterSolution()
    {
        var system = Plain();

        var (convex, player) =
            depth == AnalysisDepth.Full
                ? ScenarioConvexity.OfPlayers(model, system)
                : (ConvexityEvidence.WhereTried, Graph.None);
        var candidate = new Candidate
        {
            Solution = new TwoStagePoint(run, system.Point),
            IsConvex = convex == ConvexityEvidence.Proved,
        };
        var verdict = Verifier.Verify(run, candidate);
        var point = ((TwoStagePoint)verdict.Candidate.Solution!).Point;
        var finding = Finding.OfFigures(run.Problem, verdict.Status, point.Figures(model), point).Apply(verdict);
        if (!finding.IsVerified)
        {
            return AfterFailure(finding);
        }

        bool wantsResponses =
            depth == AnalysisDepth.Full
            && convex != ConvexityEvidence.Proved
            && (convex != ConvexityEvidence.WhereTried || scenarios.Count <= FewScenarios);
        if (wantsResponses && FitsExtensiveForm)
        {
            run.Trace?.Restart(
                "a player's problem is not proved convex, so best responses are sought in the extensive form"
            );
            Extensive.StartFrom(system.Point);
            phase = Phase.ExtensiveForm;
            return null;
        }

        Solved = system;
        return convex is ConvexityEvidence.Proved or ConvexityEvidence.WhereTried
            ? Annotated(finding, system)
            : Uncertified(convex, player);
    }

    /// <summary>For a problem that is not convex, and too large to search for every best response.</summary>
    private Finding Uncertified(ConvexityEvidence convex, int player)
    {
        string whose =
            player == Graph.None ? "a player's problem" : $"the problem of {model.Model.Players[player].Name}";
        string doubt = convex == ConvexityEvidence.No ? "convex there" : "known to be convex";
        string message =
            $"this is a stationary point, but {whose} is not {doubt}, "
            + Invariant($"and {scenarios.Count:N0} scenarios are too many to search for its best response");
        return Ended(SolveStatus.Stopped, message);
    }

    /// <summary>Adds whether there may be other solutions, near or far, as far as that is wanted.</summary>
    private Finding Annotated(Finding finding, ScenarioSystem system)
    {
        using var _ = run.Trace?.Phase("uniqueness");
        if (IsAnswer && ScenarioConvexity.IsNotMonotone(model, system))
        {
            finding.NotMonotone =
                "the map is not monotone at this equilibrium, so there may be others"
                + (model.HasCvar ? "; that is usual under risk aversion" : "");
        }

        finding.Undetermined = depth == AnalysisDepth.None ? [] : Undetermined(system);
        return IsAnswer ? WithRiskWarnings(finding) : finding;
    }

    private List<int> Undetermined(ScenarioSystem system)
    {
        bool isSolversOwn = system == Solver.System;
        var backEnd = isSolversOwn ? Solver.BackEnd : new SchurBackEnd(system);
        var ofPresolve = Solver.Undetermined.ConvertAll(place => model.SolverConditions.Numbers[place]).ToHashSet();
        return new ScenarioUniqueness(backEnd).Undetermined(model.StatedPlaces, place =>
            ofPresolve.Contains(model.Conditions.Numbers[place])
        );
    }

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
        finding.Residual = Solver.Error;
        return finding;
    }
}
