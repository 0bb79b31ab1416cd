using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation.Risk;

/// <summary>
/// Removes each mean of decisions. One that enters linearly into something that is averaged anyway is its operand. Any
/// other becomes a variable, chosen before the draw, that must equal its operand on average.
/// </summary>
internal sealed class MeanReformulation
{
    private readonly Graph graph;
    private readonly AuxiliaryParts additions;
    private readonly Ranges ranges;
    private readonly Ownership ownership;
    private readonly bool[] holds;

    /// <summary>By node and owner.</summary>
    private readonly Dictionary<(int, int), int> reformulated = [];

    private MeanReformulation(ModelData model)
    {
        graph = model.Graph;
        additions = new AuxiliaryParts(model);
        var cone = graph.Cone(model.SolvedRoots());
        ranges = new Ranges(model, cone);
        ownership = new Ownership(graph, cone, model.Owners());
        holds = Uses.Holders(graph, Op.Expectation);
    }

    public static ModelData Apply(ModelData model)
    {
        int[] roots = model.SolvedRoots();
        int[] bare = StageAssignment.WithoutOuterMeans(model.Graph, roots, StageAssignment.Varying(model));
        var bareOf = new Dictionary<int, int>();
        for (int k = 0; k < roots.Length; k++)
        {
            bareOf[roots[k]] = bare[k];
        }

        model = Uses.Rewrite(model, (root, use) => use.IsAveraged ? bareOf[root] : root);
        var reformulation = new MeanReformulation(model);
        return reformulation.additions.AddTo(Uses.Rewrite(model, reformulation.Reformulate));
    }

    private int Reformulate(int root, Use use) =>
        holds[root]
            ? Uses.Rebuild(graph, Uses.HoldersUnder(graph, root, holds), Op.Expectation, (node, operand) =>
                Unknown(node, operand, use.Owner)
            )
            : root;

    /// <summary>
    /// Whoever can move the mean must see how, so it is then that owner's variable, under a constraint.
    /// </summary>
    private int Unknown(int node, int operand, int user)
    {
        bool isMoved = user == Use.Everyone ? ownership.IsOwned(node) : user >= 0 && ownership.MayDepend(node, user);
        int owner = isMoved ? user : Use.NoOne;
        if (reformulated.TryGetValue((node, owner), out int mean))
        {
            return mean;
        }

        if (isMoved)
        {
            mean = additions.Variable(Role.Mean, ranges[node], owner, isRecourse: false);
            additions.Constraint(Role.Mean, graph.Subtract(operand, mean), isEquality: true, owner, isRecourse: false);
        }
        else
        {
            mean = additions.Variable(Role.Mean, ranges[node], Graph.None, isRecourse: false, own =>
                graph.Subtract(own, operand)
            );
        }

        reformulated[(node, owner)] = mean;
        return mean;
    }
}
