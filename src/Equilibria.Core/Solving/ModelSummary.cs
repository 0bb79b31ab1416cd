using Equilibria.Certificates;
using Equilibria.Methods;
using Equilibria.Methods.Auto;
using Equilibria.Running;

namespace Equilibria.Solving;

/// <summary>
/// What can be said of a problem without solving it. Constants are null where they could not be estimated.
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
        var (run, model) = (new Run(problem, options), problem.Model);
        string? conflict = Feasibility.Restore(run, run.Start),
            warning = null;
        string monotonicity = "unknown";
        if (conflict is null && ProjectedMethod.CoupledConstraint(problem) is null)
        {
            var constants = new Constants(run);
            _ = (constants.Lipschitz, constants.Noise, constants.Bound, constants.Diameter);
            warning = Certificates.Monotonicity.Violation(run, constants.RoughSolution);
            monotonicity = constants.StrongMonotonicity > 0 ? "strongly monotone" : "monotone";
            if (warning is not null)
            {
                monotonicity = "not monotone";
            }
        }

        int shared = model.Constraints.Count(constraint => constraint.Owner < 0);
        return new(
            model.Players.Length,
            problem.Dimension,
            shared,
            model.Constraints.Length - shared,
            model.Sources.Length,
            problem.IsSampled ? null : run.Scenarios.Count,
            problem.Kinks.Count,
            problem.IsGradient ? "one decision maker"
                : model.Players.Length > 0 ? "game"
                : "variational inequality",
            problem.Set.Kind,
            conflict,
            run.Settings.Used,
            monotonicity,
            warning,
            AutoMethod.Describe(problem)
        );
    }
}
