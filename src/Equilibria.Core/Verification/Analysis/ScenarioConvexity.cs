using Equilibria.Kkt.TwoStage;
using Equilibria.Modeling;
using Equilibria.Reformulation.TwoStage;

namespace Equilibria.Verification.Analysis;

/// <summary>What is known of the convexity of the players' problems.</summary>
internal enum ConvexityEvidence
{
    /// <summary>By the rules of composition, or because each player's constant Hessian is semidefinite.</summary>
    Proved,

    /// <summary>At the solution, and at some points near and far.</summary>
    WhereTried,

    /// <summary>At the solution, but not everywhere; or with kinks that the Jacobian cannot judge.</summary>
    Doubtful,

    /// <summary>Not even at the solution, which may then be a saddle.</summary>
    No,
}

/// <summary>The convexity of each player's problem and the monotonicity of the map, around a solved system.</summary>
internal static class ScenarioConvexity
{
    /// <summary>Points away from the solution, and monotonicity, are tried in this many scenarios.</summary>
    private const int ProbedScenarios = 512;

    /// <summary>Probes cycle through these multiples of the unknowns' sizes.</summary>
    private static readonly double[] Radii = [0.1, 0.5, 2, 10];

    private const int Probes = 16;

    /// <summary>
    /// With the multipliers as they are, a convex Lagrangian makes the point each player's best response in both
    /// stages. Also returns a player whose problem is not convex, if one is found.
    /// </summary>
    public static (ConvexityEvidence Convex, int Player) OfPlayers(ScenarioModel model, ScenarioSystem solved)
    {
        if (model.IsProvedConvex)
        {
            return (ConvexityEvidence.Proved, Graph.None);
        }

        var conditions = model.InlinedConditions;
        var system = conditions.HasKinkVariables ? null : Copy(conditions, solved, solved.Scenarios);
        if (system is null || Definiteness.Of(system, HaveOneOwner) is not { } here)
        {
            return (ConvexityEvidence.Doubtful, Graph.None);
        }

        if (here.Violation() is { } place)
        {
            return (ConvexityEvidence.No, conditions.OwnerAt(place));
        }

        if (!here.IsNonlinear)
        {
            return (ConvexityEvidence.Proved, Graph.None);
        }

        var few = Copy(conditions, solved, solved.Scenarios.Thinned(ProbedScenarios))!;
        return Elsewhere(few, Definiteness.Of(few, HaveOneOwner)!) is { } far
            ? (ConvexityEvidence.Doubtful, conditions.OwnerAt(far))
            : (ConvexityEvidence.WhereTried, Graph.None);

        bool HaveOneOwner(int i, int j) =>
            conditions.OwnerAt(i) != Graph.None && conditions.OwnerAt(i) == conditions.OwnerAt(j);
    }

    /// <summary>Whether the Jacobian at the solution shows that the map is not monotone.</summary>
    public static bool IsNotMonotone(ScenarioModel model, ScenarioSystem solved) =>
        !model.Stated.HasOneOwner
        && Copy(model.InlinedConditions, solved, solved.Scenarios.Thinned(ProbedScenarios)) is { } few
        && Definiteness.Of(few, (_, _) => true)?.Violation() is not null;

    /// <summary>
    /// The solution in other conditions, over its scenarios or some of them. Null if those are too dense.
    /// </summary>
    private static ScenarioSystem? Copy(ScenarioConditions conditions, ScenarioSystem solved, Scenarios scenarios) =>
        conditions.Elimination is null ? null : PointTransfer.Copy(solved, conditions, scenarios);

    /// <summary>A place at which the test fails, once the players' variables have moved within their bounds.</summary>
    private static int? Elsewhere(ScenarioSystem system, Definiteness test)
    {
        var random = new RandomSequence(0);
        Array.ForEach(system.Blocks, block => block.Point.CopyTo(block.Previous));
        for (int probe = 0; probe < Probes; probe++)
        {
            foreach (
                int place in Indices.Where(system.Conditions.Size, place =>
                    system.Conditions.OwnerAt(place) != Graph.None
                )
            )
            {
                Scatter(system, place, Radii[probe % Radii.Length], random);
            }

            Array.ForEach(system.Blocks, block => block.Point.Pad());

            // Where the model is undefined, no player can go.
            if (system.TryEvaluate() && test.Violation() is { } violation)
            {
                return violation;
            }
        }

        return null;
    }

    private static void Scatter(ScenarioSystem system, int place, double multiple, RandomSequence random)
    {
        var (block, i) = system.Locate(place);
        for (int row = 0; row < block.Point.Rows; row++)
        {
            double centre = block.Previous[row, i];
            double radius = multiple * Math.Max(Math.Abs(centre), system.Typical[place]);
            double low = Math.Max(system.Lower[place], centre - radius);
            double high = Math.Min(system.Upper[place], centre + radius);
            block.Point[row, i] = low + (high - low) * random.NextUniform();
        }
    }
}
