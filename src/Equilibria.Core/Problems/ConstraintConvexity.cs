using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;

namespace Equilibria.Problems;

/// <summary>
/// Refuses constraints that are seen not to be convex. Those that the rules of composition do not prove convex are
/// searched for two points whose midpoint lies above the chord. Finding none is no proof.
/// </summary>
internal static class ConstraintConvexity
{
    /// <summary>The searches in single players' variables may together evaluate about this many nodes.</summary>
    private const double MostWork = 2e8;

    public static void Require(Problem problem)
    {
        var model = problem.Model;
        if (model.Constraints.Length == 0)
        {
            return;
        }

        var joint = new CompositionRules(model, model.Excesses(), new int[problem.Dimension]);
        if (Array.TrueForAll(model.Constraints, joint.IsConvex))
        {
            return;
        }

        var doubtful = model.Constraints.Where(constraint => !joint.IsConvex(constraint)).ToList();
        Test(problem, doubtful.FindAll(constraint => constraint.IsShared), owner: Graph.None);
        if (doubtful.TrueForAll(constraint => constraint.IsShared))
        {
            return;
        }

        // A player takes the others' variables as given, so its own constraints need only be convex in its own.
        var separate = new CompositionRules(model, model.Excesses(), model.Owners());
        var byOwner = doubtful
            .Where(constraint => !constraint.IsShared && !separate.IsConvex(constraint))
            .GroupBy(constraint => constraint.Owner)
            .ToList();
        int affordable = (int)Math.Max(1, MostWork / MidpointConvexityTest.Work(problem));
        for (int k = 0; k < byOwner.Count; k += Sizes.Pieces(byOwner.Count, affordable))
        {
            Test(problem, [.. byOwner[k]], byOwner[k].Key);
        }
    }

    private static void Test(Problem problem, List<ConstraintData> constraints, int owner)
    {
        if (constraints.Count == 0)
        {
            return;
        }

        var program = new MeanProgram(problem.Model, [.. constraints.Select(constraint => constraint.Excess)]);
        var evaluator = new MeanEvaluator(program, new ComputePool(1));
        var scenarios = problem.Scenarios();

        // An equality must be concave as well.
        if ((Search(sign: 1) ?? Search(sign: -1)) is { } witness)
        {
            throw Refusal(problem, constraints[witness.Function], witness);
        }

        MidpointConvexityTest.Witness? Search(double sign) =>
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
            ? "an equality must be linear"
            : $"it is tighter halfway between ({from}) and ({to}) than it is on average at those two. "
                + "The smaller side must be convex and the larger concave, as in log(x) + log(y) >= 0 for x * y >= 1";
        return graph.ErrorAt(constraint.Origin, $"the constraint {constraint.Name} is not convex{whose}: {why}");
    }
}
