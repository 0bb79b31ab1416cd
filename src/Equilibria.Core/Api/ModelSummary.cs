using Equilibria.Algorithms.FirstOrder;
using Equilibria.Api;
using Equilibria.Kkt;
using Equilibria.Problems;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Certificates;

namespace Equilibria;

/// <summary>What can be said of a problem without solving it, as <c>equilibria check</c> prints it.</summary>
public sealed class ModelSummary
{
    private const string NotMonotone = "not monotone";

    internal ModelSummary(Problem problem, SolveOptions options)
    {
        var run = new Run(problem, options);
        var model = problem.Model;
        Players = model.Players.Length;
        Prices = model.Variables.Count(variable => variable.IsPrice);
        Recourse = model.Variables.Count(variable => variable is { IsRecourse: true, IsPrice: false });
        Variables = problem.Dimension - Prices - Recourse;
        SharedConstraints = model.Constraints.Count(constraint => constraint.IsShared);
        PrivateConstraints = model.Constraints.Length - SharedConstraints;
        RandomQuantities = model.Sources.Length;
        Scenarios = problem.IsSampled ? null : run.Scenarios.Count;
        Kinks = problem.Kinks.Count;
        Kind = KindOf(problem);
        bool hasOneStage = problem.TwoStage is null;
        Conflict = hasOneStage && !model.HasLeaders ? Feasibility.Restore(run, run.Start) : null;
        bool isConvex = problem.NonConvexConstraint is null;
        bool hasOneSet =
            hasOneStage
            && isConvex
            && !model.HasLeaders
            && Conflict is null
            && problem.Structure.CoupledConstraint() is null;
        (Monotonicity, string? warning) = hasOneSet ? Probe(run) : ("unknown", null);
        Warnings = warning is null ? problem.Warnings : [.. problem.Warnings, warning];
        Constants = run.Settings.Used;
        Set = (hasOneStage, isConvex) switch
        {
            (false, _) => "one for each scenario",
            (true, false) => "not convex",
            (true, true) => ConvexRegion.Of(problem).Kind,
        };
        Algorithm = MethodCatalog.Find(run.Options).Describe(problem);
    }

    /// <summary>"one decision maker", "game", "leaders and followers" or "variational inequality".</summary>
    public string Kind { get; }

    /// <summary>How many players there are.</summary>
    public int Players { get; }

    /// <summary>How many variables there are.</summary>
    public int Variables { get; }

    /// <summary>How many decisions are made in each scenario.</summary>
    public int Recourse { get; }

    /// <summary>How many prices clear markets.</summary>
    public int Prices { get; }

    /// <summary>How many constraints bind all players.</summary>
    public int SharedConstraints { get; }

    /// <summary>How many constraints bind one player each.</summary>
    public int PrivateConstraints { get; }

    /// <summary>How many independent random quantities there are.</summary>
    public int RandomQuantities { get; }

    /// <summary>How many scenarios are averaged exactly; null if the problem is sampled.</summary>
    public long? Scenarios { get; }

    /// <summary>At how many places the model is not differentiable.</summary>
    public int Kinks { get; }

    /// <summary>The feasible set that was recognized, in words.</summary>
    public string Set { get; }

    /// <summary>The constraints that cannot hold together, in words; null if all can.</summary>
    public string? Conflict { get; }

    /// <summary>The constants of the methods' theory, as far as they could be estimated.</summary>
    public IReadOnlyDictionary<string, double> Constants { get; }

    /// <summary>"strongly monotone", "monotone", "not monotone" or "unknown", at the points that were tried.</summary>
    public string Monotonicity { get; }

    /// <summary>What the method would do, in words.</summary>
    public string Algorithm { get; }

    /// <summary>What a reader of the model should know.</summary>
    public IReadOnlyList<string> Warnings { get; }

    internal bool IsSeenNotMonotone => Monotonicity == NotMonotone;

    private static string KindOf(Problem problem) =>
        problem switch
        {
            { Model.HasLeaders: true } => "leaders and followers",
            { IsGradient: true } => "one decision maker",
            { Model.Players.Length: > 0 } => "game",
            _ => "variational inequality",
        };

    /// <summary>Estimates the constants into the run's settings, and says how monotone the map looks.</summary>
    private static (string Monotonicity, string? Warning) Probe(Run run)
    {
        var constants = new Constants(run);
        _ = (constants.Lipschitz, constants.Noise, constants.Bound, constants.Diameter);
        if (Verification.Analysis.Monotonicity.Violation(run, constants.RoughSolution) is { } warning)
        {
            return (NotMonotone, warning);
        }

        bool? isStrong = StrongMonotonicity.HoldsAround(run, constants.RoughSolution);
        if (isStrong == false)
        {
            run.Settings.Used["mu"] = 0;
        }

        return (isStrong == true && constants.StrongMonotonicity > 0 ? "strongly monotone" : "monotone", null);
    }
}
