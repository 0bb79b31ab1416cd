using Equilibria.Complementarity;
using Equilibria.Complementarity.Scales;
using Equilibria.Data;
using Equilibria.Kkt;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Problems;

namespace Equilibria.Verification.Certificates;

/// <summary>
/// Whether a model's constraints can be met: a point that meets them, or multipliers that prove that none does. Both
/// come from the point at which the violations are least. Neither is there if that could not be found.
/// </summary>
/// <param name="Point">A point that meets the constraints.</param>
/// <param name="Conflict">What is in conflict, in words.</param>
internal sealed record Feasibility(double[]? Point, string? Conflict)
{
    /// <summary>The fraction of its coordinates by which a point that a solver has found may be off.</summary>
    public const double PointError = 1e-7;

    private const double SearchTolerance = 1e-9;

    /// <summary>A proof must survive a change of this fraction in any of the model's numbers.</summary>
    private const double Margin = 1e-9;

    /// <summary>
    /// It must also survive a change of this fraction of their typical size in the variables, whose bounds may be zero.
    /// </summary>
    private const double RoundingError = 1e-13;

    /// <summary>In an extensive form, the scenarios that the conflict names, rising.</summary>
    public int[] Scenarios { get; private init; } = [];

    /// <summary>
    /// Moves x to the nearest point that meets the constraints, and returns null; or returns what is in conflict.
    /// </summary>
    public static string? Restore(Run run, double[] x)
    {
        if (run.Problem.Model.Constraints.Length == 0 || new ConvexRegion(run.Problem).TryProject(x))
        {
            return null;
        }

        var found = Of(run);
        found.Point?.CopyTo(x, 0);
        return found.Conflict;
    }

    public static Feasibility Of(Run run)
    {
        if (run.Problem.Model.Constraints.Length == 0)
        {
            return new([.. run.Start], null);
        }

        var region = run.Problem.Structure.Region;
        var found = Of(run, region);
        if (found is not { Point: null, Conflict: null })
        {
            return found;
        }

        // A search among constraints that are not convex may end anywhere. Those that are may still conflict.
        var convex = run.Problem.Structure.ConvexRelaxation;
        bool hasOthers = convex.Model.Constraints.Length < region.Model.Constraints.Length;
        if (!hasOthers)
        {
            return found;
        }

        return OutOfRange(region.Model) ?? (convex.Model.Constraints.Length > 0 ? Of(run, convex) : found);
    }

    /// <summary>The constraints that x misses by more than a change of this fraction in x could explain.</summary>
    public static List<ConstraintData> Missed(Oracle oracle, double[] x, double fraction = PointError)
    {
        var constraints = oracle.Problem.Model.Constraints;
        if (constraints.Length == 0)
        {
            return [];
        }

        double[] excesses = oracle.Excesses(x);
        double[] slack = RoundingNoise.Variation(oracle.Excesses, x, excesses, fraction);
        return [.. constraints.Where((constraint, k) => !(constraint.Violation(excesses[k]) <= slack[k]))];
    }

    private static Feasibility Of(Run run, Problem region)
    {
        var system = new KktSystem(region, run.Pool);
        if (LeastViolation(system, system.Extend(run.Start)) is not { } solver)
        {
            return new(null, null);
        }

        var least = solver.Current;
        double[] x = least.Point[..region.Dimension];

        // Linear constraints have one tangent everywhere, and near the origin it has the fewest digits to lose.
        for (int i = 0; i < x.Length && system.IsAffine && region.Kinks.Count == 0; i++)
        {
            least.Point[i] = system.Clamp(i, 0);
        }

        double[] excesses = new Oracle(region, run.Pool).Excesses(least.Point);
        foreach (double negligible in RoundingNoise.Levels)
        {
            DropLightMultipliers(system, solver, negligible);
            if (
                system.TryEvaluate(least)
                && Prove(region, system, least, excesses, solver.Scaling.Typical) is { } conflict
                && IsConvex(region, system, least.Point)
            )
            {
                return conflict;
            }
        }

        // The region leaves out constraints that are convex only for their owners, so those are looked at too.
        return new(Missed(run.Oracle, x).Count == 0 ? x : null, null);
    }

    private static bool IsConvex(Problem region, KktSystem system, double[] z)
    {
        double[] multipliers = z.AsSpan(system.Conditions.FirstMultiplier, region.Model.Constraints.Length).ToArray();
        return (system.IsAffine && region.Kinks.Count == 0)
            || LagrangianConvexity.Holds(region, multipliers, system.Pool);
    }

    /// <summary>A constraint that interval arithmetic shows to be missed everywhere in the box.</summary>
    private static Feasibility? OutOfRange(ModelData model)
    {
        lock (model.Graph)
        {
            var ranges = new Ranges(model, model.Graph.Cone(model.Excesses()));
            foreach (var constraint in model.Constraints)
            {
                var (low, high) = ranges[constraint.Excess];
                double missedBy = constraint.IsEquality ? Math.Max(low, -high) : low;
                if (missedBy > 0 && missedBy > Margin * LargestEnd(model.Graph.Cone([constraint.Excess]), ranges))
                {
                    var involved = Diagnosis.Involved(model.Graph, constraint.Excess).Select(i => model.Variables[i]);
                    return Between(
                        [constraint],
                        [.. involved.Where(each => double.IsFinite(each.Lower) || double.IsFinite(each.Upper))]
                    );
                }
            }
        }

        return null;
    }

    /// <summary>The size of the numbers whose rounding errors are in a range.</summary>
    private static double LargestEnd(List<int> nodes, Ranges ranges) =>
        nodes
            .SelectMany(node => new[] { ranges[node].Low, ranges[node].High })
            .Where(double.IsFinite)
            .Select(Math.Abs)
            .DefaultIfEmpty()
            .Max();

    /// <summary>
    /// Each stated constraint gives way in proportion to its multiplier, so that there is always a solution.
    /// </summary>
    private static McpSolver? LeastViolation(KktSystem system, double[] start)
    {
        var at = new Iterate(system.Size);
        for (int i = 0; i < start.Length; i++)
        {
            at.Point[i] = system.IsAffine ? system.Clamp(i, 0) : start[i];
        }

        if (!system.TryEvaluate(at))
        {
            return null;
        }

        var scaling = new Scaling(system);
        scaling.Begin();
        scaling.Measure(system.Linearize(start), at);
        var yielding = new ProximalMcp(system);
        for (int k = 0; k < system.Conditions.Multipliers; k++)
        {
            int row = system.Conditions.FirstMultiplier + k;
            yielding.Weights[row] = scaling.Row[row] * scaling.Row[row];
        }

        var solver = new McpSolver(yielding);
        bool isSolved =
            solver.Solve(start, StartStrategy.Cold, SearchTolerance)
            || solver.Solve(start, StartStrategy.Warm, SearchTolerance);
        return isSolved ? solver : null;
    }

    private static void DropLightMultipliers(KktSystem system, McpSolver solver, double negligible)
    {
        double[] z = solver.Current.Point;
        double heaviest = 0;
        for (int i = system.Conditions.FirstMultiplier; i < system.Conditions.FirstKinkVariable; i++)
        {
            heaviest = Math.Max(heaviest, Math.Abs(z[i]) * solver.Scaling.Row[i]);
        }

        for (int i = system.Conditions.FirstMultiplier; i < system.Conditions.FirstKinkVariable; i++)
        {
            z[i] = Math.Abs(z[i]) * solver.Scaling.Row[i] > negligible * heaviest ? z[i] : 0;
        }

        system.UpdateDefined(z);
    }

    /// <summary>
    /// Σ λₖgₖ is not positive wherever the constraints hold. So if it is convex, they never do if its tangent at the
    /// point stays positive over the whole box. It must do so by more than rounding errors in the data could explain.
    /// </summary>
    private static Feasibility? Prove(
        Problem region,
        KktSystem system,
        Iterate at,
        double[] excesses,
        double[] typicalSizes
    )
    {
        var conditions = system.Conditions;
        var terms = new double[system.Size];
        double[] sizes = Array.ConvertAll(at.Point, Math.Abs);

        for (int i = 0; i < region.Dimension; i++)
        {
            sizes[i] += RoundingError / Margin * typicalSizes[i];
        }

        system.Linearize(at.Point).MultiplyAbsolute(sizes, terms);

        double least = 0;
        double errorBound = 0;
        var conflicting = new List<ConstraintData>();
        for (int k = 0; k < excesses.Length; k++)
        {
            int row = conditions.FirstMultiplier + k;
            if (at.Point[row] == 0)
            {
                continue;
            }

            least += at.Point[row] * excesses[k];
            errorBound += Margin * sizes[row] * (terms[row] + Math.Abs(excesses[k]));
            conflicting.Add(region.Model.Constraints[k]);
        }

        var bounding = new List<VariableData>();
        for (int i = 0; i < conditions.FirstMultiplier; i++)
        {
            double derivative = Math.Abs(at.Value[i]);
            if (derivative <= Margin * terms[i] || system.IsFixed(i))
            {
                continue;
            }

            least -= derivative * system.DistanceToBound(i, at.Point[i], at.Value[i]);
            if (i < region.Dimension)
            {
                bounding.Add(region.Model.Variables[i]);
            }
        }

        return least > errorBound ? Between(conflicting, bounding) : null;
    }

    /// <summary>What stands for a mean or a cvar has a part in the proof, but is nothing that the user wrote.</summary>
    private static Feasibility Between(List<ConstraintData> conflicting, List<VariableData> bounding)
    {
        conflicting.RemoveAll(constraint => constraint.Role != Role.Stated);
        bounding.RemoveAll(variable => variable.Role != Role.Stated);
        string what = conflicting switch
        {
            [] => "the constraints cannot all hold",
            [var only] => $"the constraint {only.Name} cannot hold",
            _ =>
                $"the constraints {Spelling.List(conflicting.ConvertAll(constraint => constraint.Name))} cannot all hold",
        };
        string where =
            bounding.Count == 0
                ? ""
                : $" within the bounds of {Spelling.List(bounding.ConvertAll(variable => variable.Name))}";
        var scenarios = conflicting
            .Select(constraint => constraint.Scenario)
            .Concat(bounding.Select(variable => variable.Scenario));
        return new(null, what + where) { Scenarios = [.. scenarios.OfType<int>().Distinct().Order()] };
    }
}
