using Equilibria.Data;
using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Newton;

/// <summary>
/// Finds a point that meets the constraints, or the constraints that cannot be met together: those still violated where
/// the violations are least.
/// </summary>
internal static class Feasibility
{
    private const double Met = 1e-9;
    private const double Violated = 1e-7;

    /// <summary>Moves x to such a point, and returns null; or returns what is in conflict.</summary>
    public static string? Restore(Run run, double[] x)
    {
        var problem = run.Problem;
        if (problem.Model.Constraints.Length == 0)
        {
            return null;
        }

        var system = new KktSystem(run, null);
        double[] z = system.Extend(x);
        if (system.IsFeasible(z))
        {
            return null;
        }

        var path = new PathFollower(system, Met / 10);
        path.Start(z, PathFollower.Cold);
        while (path.State == PathState.Running && Kernels.MaxAbs(Relative()) > Met)
        {
            path.Step();
        }

        if (path.State == PathState.Undefined)
        {
            return null;
        }

        path.Point.AsSpan(0, x.Length).CopyTo(x);
        double[] violations = Relative();
        double worst = Kernels.MaxAbs(violations);
        if (path.State != PathState.Solved || worst <= Violated)
        {
            return null;
        }

        path.Solution()[..x.Length].CopyTo(x);
        var conflict = problem
            .Model.Constraints.Where((_, k) => violations[k] > 1e-3 * worst)
            .Select(constraint => constraint.Name)
            .ToList();
        var bounds = problem
            .VariableNames.Where(
                (_, i) =>
                    Math.Abs(path.Value[i]) > 1e-3 * worst * path.Scales.Map[i]
                    && (x[i] == problem.Lower[i] || x[i] == problem.Upper[i])
            )
            .ToList();
        return (
                conflict.Count == 1
                    ? $"the constraint {conflict[0]} cannot hold"
                    : $"the constraints {Spelling.List(conflict)} cannot all hold"
            ) + (bounds.Count == 0 ? "" : $" within the bounds of {Spelling.List(bounds)}");

        double[] Relative()
        {
            double[] amounts = system.Violations(path.Point);
            for (int k = 0; k < amounts.Length; k++)
            {
                amounts[k] /= path.Scales.Map[x.Length + k];
            }

            return amounts;
        }
    }
}
