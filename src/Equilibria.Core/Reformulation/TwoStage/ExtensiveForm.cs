using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>
/// A two-stage model written out over some scenarios, as a model of one stage with nothing random. A scenario's terms
/// and map entries are taken times its probability, and so are its multipliers.
/// </summary>
internal sealed class ExtensiveForm
{
    /// <summary>
    /// The nodes that all copies together may take. Their derivatives take a few times as many again.
    /// </summary>
    private const double MostNodes = 1 << 21;

    private readonly ModelData model;
    private readonly Graph target;
    private readonly bool[] varies;
    private readonly LaneTable weights;
    private readonly Func<int, string> label;

    /// <summary>Where each variable's copies begin, and each constraint's.</summary>
    private readonly int[] firstVariables;

    private readonly int[] firstConstraints;

    /// <param name="scenario">The model.</param>
    /// <param name="parts">A model over its variables to write out, such as its own.</param>
    /// <param name="draws">The scenarios.</param>
    /// <param name="weights">Their probabilities.</param>
    /// <param name="label">What each scenario adds to a name.</param>
    public ExtensiveForm(
        ScenarioModel scenario,
        ModelData parts,
        LaneTable draws,
        LaneTable weights,
        Func<int, string> label
    )
    {
        model = parts;
        this.weights = weights;
        this.label = label;
        target = new Graph { Places = model.Graph.Places };
        firstVariables = Firsts(Array.ConvertAll(model.Variables, variable => variable.IsRecourse));
        firstConstraints = Firsts(Array.ConvertAll(model.Constraints, constraint => constraint.IsRecourse));
        int[] leaves = Indices.Select(firstVariables[^1], i => target.Leaf(Op.Variable, i));
        lock (model.Graph)
        {
            varies = StageAssignment.Varying(model);
            int[] roots = model.SolvedRoots();
            var data = DataLeaves.Under(model.Graph, roots);
            var values = scenario.Program([.. data]).Evaluate(draws, weights, [], null);
            Model = Assemble(Copies(roots, leaves, data, values), leaves);
        }
    }

    public ModelData Model { get; }

    private int Count => weights.Rows;

    public static bool Fits(ScenarioModel scenario, int scenarios) => (double)scenario.Nodes * scenarios <= MostNodes;

    /// <summary>The index of a variable's copy in a scenario.</summary>
    public int Variable(int variable, int scenario) =>
        firstVariables[variable] + (model.Variables[variable].IsRecourse ? scenario : 0);

    public int Constraint(int constraint, int scenario) =>
        firstConstraints[constraint] + (model.Constraints[constraint].IsRecourse ? scenario : 0);

    private int[] Firsts(bool[] isRecourse)
    {
        var firsts = new int[isRecourse.Length + 1];
        for (int k = 0; k < isRecourse.Length; k++)
        {
            firsts[k + 1] = firsts[k] + (isRecourse[k] ? Count : 1);
        }

        return firsts;
    }

    /// <summary>Each root's copy in each scenario. What is the same in all is copied once.</summary>
    private Dictionary<int, int[]> Copies(int[] roots, int[] leaves, List<int> data, LaneTable values)
    {
        var source = model.Graph;
        var nodes = source.Cone(roots).FindAll(node => source[node].Needs != Needs.Sample);
        var copies = roots.Distinct().ToDictionary(root => root, _ => new int[Count]);
        var image = new int[source.Count];
        for (int scenario = 0; scenario < Count; scenario++)
        {
            Cancellation.Poll();
            for (int k = 0; k < data.Count; k++)
            {
                image[data[k]] = target.Constant(values[scenario, k]);
            }

            foreach (int node in nodes)
            {
                image[node] =
                    source[node].Op == Op.Variable
                        ? leaves[Variable(source[node].A, scenario)]
                        : target.Like(
                            source,
                            node,
                            Array.ConvertAll(source.Operands(node).ToArray(), operand => image[operand])
                        );
            }

            foreach (var (root, copy) in copies)
            {
                copy[scenario] = image[root];
            }

            nodes = scenario == 0 ? nodes.FindAll(node => varies[node]) : nodes;
        }

        return copies;
    }

    private ModelData Assemble(Dictionary<int, int[]> copies, int[] leaves)
    {
        var variables = new List<VariableData>();
        foreach (var variable in model.Variables)
        {
            for (int scenario = 0; scenario < (variable.IsRecourse ? Count : 1); scenario++)
            {
                int map = variable switch
                {
                    { HasMapEntry: false } => Graph.None,
                    { IsRecourse: true } => Weighted(variable.Map, scenario),
                    _ => Mean(variable.Map),
                };
                string name = variable.Name + (variable.IsRecourse ? label(scenario) : "");
                variables.Add(
                    variable with
                    {
                        Name = name,
                        Scenario = variable.IsRecourse ? scenario : null,
                        Node = leaves[variables.Count],
                        Map = map,
                        IsRecourse = false,
                    }
                );
            }
        }

        var constraints = model.Constraints.SelectMany(constraint =>
            constraint.IsRecourse
                ? Indices.Select(Count, scenario =>
                    constraint with
                    {
                        Name = constraint.Name + label(scenario),
                        Scenario = scenario,
                        Excess = copies[constraint.Excess][scenario],
                        IsRecourse = false,
                    }
                )
                : [constraint with { Excess = Mean(constraint.Excess) }]
        );
        var players = Array.ConvertAll(model.Players, player => player with { Cost = Mean(player.Cost) });
        return new(target, [.. variables], players, [.. constraints], [], []);

        int Weighted(int root, int scenario) => target.Scale(weights[scenario, 0], copies[root][scenario]);

        int Mean(int root) =>
            varies[root] ? target.Sum(Indices.Select(Count, scenario => Weighted(root, scenario))) : copies[root][0];
    }
}
