using Equilibria.Certificates;
using Equilibria.Methods;
using Equilibria.Newton;
using Equilibria.Running;

namespace Equilibria.Solving;

/// <summary>
/// What can be said of a problem without solving it. Constants are missing where they could not be estimated.
/// </summary>
internal sealed record ModelSummary(
    int Players,
    int Variables,
    int SharedConstraints,
    int PrivateConstraints,
    int RandomQuantities,
    long? Scenarios,
    int Kinks,
    string Kind,
    string Set,
    string? Conflict,
    IReadOnlyDictionary<string, double> Constants,
    string Monotonicity,
    string? Warning,
    string Method
)
{
    public static ModelSummary Of(Problem problem, SolveOptions options)
    {
        var run = new Run(problem, options);
        var model = problem.Model;
        string? conflict = Feasibility.Restore(run, run.Start);
        bool hasOneSet = conflict is null && problem.CoupledConstraint() is null;
        var (monotonicity, warning) = hasOneSet ? Probe(run) : ("unknown", null);
        int shared = model.Constraints.Count(constraint => constraint.IsShared);
        return new(
            Players: model.Players.Length,
            Variables: problem.Dimension,
            SharedConstraints: shared,
            PrivateConstraints: model.Constraints.Length - shared,
            RandomQuantities: model.Sources.Length,
            Scenarios: problem.IsSampled ? null : run.Scenarios.Count,
            Kinks: problem.Kinks.Count,
            Kind: KindOf(problem),
            Set: problem.Set().Kind,
            Conflict: conflict,
            Constants: run.Settings.Used,
            Monotonicity: monotonicity,
            Warning: warning,
            Method: MethodCatalog.Find(options).Describe(problem)
        );
    }

    private static string KindOf(Problem problem) =>
        problem switch
        {
            { IsGradient: true } => "one decision maker",
            { Model.Players.Length: > 0 } => "game",
            _ => "variational inequality",
        };

    /// <summary>Estimates the constants into the run's settings, and says how monotone the map looks.</summary>
    private static (string Monotonicity, string? Warning) Probe(Run run)
    {
        var constants = new Constants(run);
        _ = (constants.Lipschitz, constants.Noise, constants.Bound, constants.Diameter);
        if (Certificates.Monotonicity.Violation(run, constants.RoughSolution) is { } warning)
        {
            return ("not monotone", warning);
        }

        return (constants.StrongMonotonicity > 0 ? "strongly monotone" : "monotone", null);
    }
}
