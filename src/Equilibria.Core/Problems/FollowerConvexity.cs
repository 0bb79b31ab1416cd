using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.Leaders;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems;

/// <summary>
/// Refuses a follower whose problem is seen not to be convex. A leader's problem holds the followers' KKT conditions,
/// and would choose among their maxima and saddle points too.
/// </summary>
internal static class FollowerConvexity
{
    /// <summary>The searches may together evaluate about this many nodes, which takes a fraction of a second.</summary>
    private const double MostWork = 5e7;

    /// <summary>Looks at the model in a typical scenario.</summary>
    /// <exception cref="InputException">Some follower's objective or constraint is not convex.</exception>
    public static void Require(ModelData stated)
    {
        var typical = stated.HasStages ? TypicalModel.Of(stated) : stated;
        var model = new Hierarchy(typical).Followers with { IsSampleAverage = false };
        var rules = new CompositionRules(model, model.SolvedRoots(), model.Owners());
        int[] doubtful = Indices.Where(model.Players.Length, p => !rules.IsConvex(model.Players[p].Cost));
        var constraints = Array.FindAll(model.Constraints, constraint => !rules.IsConvex(constraint));
        if (doubtful.Length + constraints.Length == 0)
        {
            return;
        }

        var problem = new Problem(model);
        int affordable = (int)Math.Max(1, MostWork / MidpointConvexityTest.Work(problem));
        for (int k = 0; k < doubtful.Length; k += Sizes.Pieces(doubtful.Length, affordable))
        {
            var (name, cost, maximizes) = model.Players[doubtful[k]];
            string shape = maximizes ? "is not concave" : "is not convex";
            Search(
                problem,
                doubtful[k],
                cost,
                $"the follower {name} is not convex: its objective {shape} in its own variables"
            );
        }

        var owned = Array.FindAll(constraints, constraint => !constraint.IsShared);
        for (int k = 0; k < owned.Length; k += Sizes.Pieces(owned.Length, affordable))
        {
            string fault =
                $"the follower {model.Players[owned[k].Owner].Name} is not convex: its constraint {owned[k].Name} is not";
            Search(problem, owned[k].Owner, owned[k].Excess, fault);
            if (owned[k].IsEquality)
            {
                Search(problem, owned[k].Owner, model.Graph.Scale(-1, owned[k].Excess), fault);
            }
        }
    }

    private static void Search(Problem problem, int player, int function, string fault)
    {
        var model = problem.Model;
        var evaluator = new MeanEvaluator(new MeanProgram(model, [function]), new ComputePool(1));

        // An expectation may be convex although some of its draws are not, so a mean over draws is tested.
        const int Draws = 256;
        var samples = problem.IsSampled ? SampleSet.Scrambled(key: 0, Draws, SamplePlan.Plain) : problem.Scenarios();
        var witness = MidpointConvexityTest.Find(problem, problem.Start, player, 1, (x, value) =>
            evaluator.Evaluate(samples, x, [], [], value)
        );
        if (witness is null)
        {
            return;
        }

        List<int> own = [.. Indices.Where(problem.Dimension, i => witness.From[i] != witness.To[i])];
        throw model.Graph.ErrorAt(
            model.Graph[function].Origin,
            $"{fault}, as between ({Diagnosis.Point(problem, witness.From, own)}) and ({Diagnosis.Point(problem, witness.To, own)}). "
                + "A leader foresees its followers by their KKT conditions, which describe only a convex problem"
        );
    }
}
