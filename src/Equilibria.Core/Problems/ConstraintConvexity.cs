using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;

namespace Equilibria.Problems;

/// <summary>
/// Finds a constraint that is not convex. Those that the rules of composition do not prove convex are searched for two
/// points whose midpoint lies above the chord. Finding none is no proof.
/// </summary>
internal static class ConstraintConvexity
{
    /// <summary>The searches in single players' variables may together evaluate about this many nodes.</summary>
    private const double MostWork = 2e8;

    /// <summary>The name of a constraint that is seen not to be convex, or null.</summary>
    ///
    /// <exception cref="InputException">Such a constraint also has a kink.</exception>
    public static string? Check(Problem problem)
    {
        var doubtful = NotProvedConvex(problem.Model);
        if (doubtful.Count == 0)
        {
            return null;
        }

        // Beside a kink, such a set falls into pieces, and its KKT conditions say nothing of which to choose.
        bool[] hasKink = problem.Kinks.FindDependents();
        if (Search(problem, doubtful.FindAll(constraint => hasKink[constraint.Excess])) is var (constraint, witness))
        {
            throw Refusal(problem, constraint, witness);
        }

        return Search(problem, doubtful)?.Constraint.Name;
    }

    public static bool FindsNonConvex(Problem problem) => Search(problem, NotProvedConvex(problem.Model)) is not null;

    /// <summary>
    /// A player takes the others' variables as given, so its own constraints need only be convex in its own.
    /// </summary>
    private static List<ConstraintData> NotProvedConvex(ModelData model)
    {
        if (model.Constraints.Length == 0)
        {
            return [];
        }

        var joint = new CompositionRules(model, model.Excesses(), new int[model.Variables.Length]);
        var doubtful = new List<ConstraintData>(
            Array.FindAll(model.Constraints, constraint => !joint.IsConvex(constraint))
        );
        if (doubtful.Exists(constraint => !constraint.IsShared))
        {
            var separate = new CompositionRules(model, model.Excesses(), model.Owners());
            doubtful.RemoveAll(constraint => !constraint.IsShared && separate.IsConvex(constraint));
        }

        return doubtful;
    }

    private static Violation? Search(Problem problem, List<ConstraintData> doubtful)
    {
        if (doubtful.Count == 0)
        {
            return null;
        }

        // The shared constraints come first.
        var byOwner = doubtful.GroupBy(constraint => constraint.Owner).OrderBy(group => group.Key).ToList();
        int affordable = (int)Math.Max(1, MostWork / MidpointConvexityTest.Work(problem));
        for (int k = 0; k < byOwner.Count; k += Sizes.Pieces(byOwner.Count, affordable))
        {
            if (Search(problem, [.. byOwner[k]], byOwner[k].Key) is { } violation)
            {
                return violation;
            }
        }

        return null;
    }

    private static Violation? Search(Problem problem, List<ConstraintData> constraints, int owner)
    {
        var program = new MeanProgram(problem.Model, [.. constraints.Select(constraint => constraint.Excess)]);
        var evaluator = new MeanEvaluator(program, new ComputePool(1));
        var scenarios = problem.Scenarios();

        // An equality must be concave as well.
        return (Find(sign: 1) ?? Find(sign: -1)) is { } witness ? new(constraints[witness.Function], witness) : null;

        MidpointConvexityTest.Witness? Find(double sign) =>
            MidpointConvexityTest.Find(problem, problem.Start, owner, constraints.Count, (x, values) =>
            {
                evaluator.Evaluate(scenarios, x, [], [], values);
                for (int k = 0; k < values.Length; k++)
                {
                    values[k] *= sign > 0 || constraints[k].IsEquality ? sign : 0;
                }
            });
    }

    private static InputException Refusal(
        Problem problem,
        ConstraintData constraint,
        MidpointConvexityTest.Witness witness
    )
    {
        var graph = problem.Model.Graph;
        var involved = Diagnosis.Involved(graph, constraint.Excess);
        string from = Diagnosis.Point(problem, witness.From, involved);
        string to = Diagnosis.Point(problem, witness.To, involved);
        string whose = constraint.IsShared ? "" : " in its player's own variables";
        string why = constraint.IsEquality
            ? "such an equality cannot be solved; write it as an inequality, if only one side can bind"
            : $"it is tighter halfway between ({from}) and ({to}) than it is on average at those two. "
                + "With abs, min or max, the smaller side must be convex and the larger concave";
        return graph.ErrorAt(
            constraint.Origin,
            $"the constraint {constraint.Name} has a kink and is not convex{whose}: {why}"
        );
    }

    private sealed record Violation(ConstraintData Constraint, MidpointConvexityTest.Witness Witness);
}
