using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Problems;

/// <summary>
/// What the rules of composition prove of a problem's costs and constraints. Each is worked out once, when first
/// needed.
/// </summary>
internal sealed class ProblemStructure(Problem problem)
{
    private readonly ModelData model = problem.Model;
    private bool? hasConvexCosts;
    private bool? hasConvexConstraints;

    /// <summary>Whether each player's cost is proved convex in that player's variables.</summary>
    public bool HasConvexCosts => Locked(() => hasConvexCosts ??= !problem.HasExternalMap && ProveConvexCosts());

    /// <summary>The same for every constraint, in any one player's variables.</summary>
    public bool HasConvexConstraints =>
        Locked(() =>
            hasConvexConstraints ??= Array.TrueForAll(
                model.Constraints,
                new CompositionRules(model, model.Excesses(), model.Owners()).IsConvex
            )
        );

    /// <summary>
    /// The bounds and constraints alone, each shared by all, without those that are convex only for their owners.
    /// </summary>
    public Problem Region => Locked(() => field ??= new Problem(ConstraintsAlone()));

    /// <summary>The <see cref="Region"/> with only those constraints that are proved convex.</summary>
    public Problem ConvexRelaxation => Locked(() => field ??= new Problem(ProvedConvex(Region.Model)));

    private static ModelData ProvedConvex(ModelData region)
    {
        var joint = new CompositionRules(region, region.Excesses(), new int[region.Variables.Length]);
        return region with { Constraints = Array.FindAll(region.Constraints, joint.IsConvex) };
    }

    /// <summary>
    /// The name of a player's own constraint that depends on someone else's variables, or null. With one, no single set
    /// holds every player's choices.
    /// </summary>
    public string? CoupledConstraint()
    {
        if (Array.TrueForAll(model.Constraints, constraint => constraint.IsShared))
        {
            return null;
        }

        var ownership = Locked(ConstraintOwnership);
        return Array.Find(model.Constraints, constraint => IsCoupled(constraint, ownership)).Name;
    }

    private static bool IsCoupled(ConstraintData constraint, Ownership ownership) =>
        !constraint.IsShared && ownership.DependsOnOthers(constraint.Excess, constraint.Owner);

    /// <summary>Variables of no player count as one more player's.</summary>
    private Ownership ConstraintOwnership()
    {
        int[] owners = Array.ConvertAll(model.Owners(), owner => owner == Graph.None ? model.Players.Length : owner);
        return new Ownership(model.Graph, model.Graph.Cone(model.Excesses()), owners);
    }

    private ModelData ConstraintsAlone()
    {
        var ownership = ConstraintOwnership();
        var joint = new CompositionRules(model, model.Excesses(), new int[model.Variables.Length]);
        var convex = model.Constraints.Where(constraint =>
            !IsCoupled(constraint, ownership) || joint.IsConvex(constraint)
        );
        var variables = Array.ConvertAll(model.Variables, variable =>
            variable with
            {
                Owner = Graph.None,
                Map = Graph.None,
            }
        );
        return new(
            model.Graph,
            variables,
            [],
            [.. convex.Select(constraint => constraint with { Owner = Graph.None })],
            [],
            []
        );
    }

    private bool ProveConvexCosts()
    {
        int[] costs = problem.Programs.Roots(Quantity.Costs);
        return Array.TrueForAll(costs, new CompositionRules(model, costs, model.Owners()).IsConvex);
    }

    private T Locked<T>(Func<T> work)
    {
        lock (model.Graph)
        {
            return work();
        }
    }
}
