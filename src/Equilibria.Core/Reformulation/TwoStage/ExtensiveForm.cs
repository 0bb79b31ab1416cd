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

    /// <summary>Writes a model out.</summary>
    /// <param name="scenario">The model.</param>
    ///
    /// <param name="parts">A model over its variables to write out, such as its own.</param>
    ///
    /// <param name="draws">The scenarios.</param>
    ///
    /// <param name="weights">Their probabilities.</param>
    ///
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

    /// <summary>The model that was written out.</summary>
    public ModelData Parts => model;

    private int Count => weights.Rows;

    public static double MostScenarios(ScenarioModel scenario) => MostNodes / scenario.Nodes;

    public static bool Fits(ScenarioModel scenario, int scenarios) => scenarios <= MostScenarios(scenario);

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

    /// <summary>Each node's copy in each scenario. What is the same in all has one copy.</summary>
    private int[][] Copies(int[] roots, int[] leaves, List<int> data, LaneTable values)
    {
        var source = model.Graph;
        var copies = new int[source.Count][];
        for (int k = 0; k < data.Count; k++)
        {
            copies[data[k]] = Array.ConvertAll(values.Column(k), target.Constant);
        }

        foreach (int node in source.Cone(roots).FindAll(node => source[node].Needs != Needs.Sample))
        {
            Cancellation.Poll();
            var n = source[node];
            int[] operands = source.Operands(node).ToArray();
            copies[node] =
                n.Op == Op.Expectation
                    ? [Mean(copies[n.A])]
                    : Indices.Select(varies[node] ? Count : 1, scenario =>
                        n.Op == Op.Variable
                            ? leaves[Variable(n.A, scenario)]
                            : target.Like(
                                source,
                                node,
                                Array.ConvertAll(operands, operand => In(copies[operand], scenario))
                            )
                    );
        }

        return copies;
    }

    private static int In(int[] copies, int scenario) => copies[copies.Length == 1 ? 0 : scenario];

    private int Weighted(int[] copies, int scenario) => target.Scale(weights[scenario, 0], In(copies, scenario));

    private int Mean(int[] copies) =>
        copies.Length == 1 || copies.AsSpan().IndexOfAnyExcept(copies[0]) < 0
            ? copies[0]
            : target.Sum(Indices.Select(Count, scenario => Weighted(copies, scenario)));

    private ModelData Assemble(int[][] copies, int[] leaves)
    {
        var variables = new List<VariableData>();
        foreach (var variable in model.Variables)
        {
            for (int scenario = 0; scenario < (variable.IsRecourse ? Count : 1); scenario++)
            {
                int map = variable switch
                {
                    { HasMapEntry: false } => Graph.None,
                    { IsRecourse: true } => Weighted(copies[variable.Map], scenario),
                    _ => Mean(copies[variable.Map]),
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
                        Excess = In(copies[constraint.Excess], scenario),
                        IsRecourse = false,
                    }
                )
                : [constraint with { Excess = Mean(copies[constraint.Excess]) }]
        );
        var players = Array.ConvertAll(model.Players, player => player with { Cost = Mean(copies[player.Cost]) });
        return new(target, [.. variables], players, [.. constraints], [], []);
    }
}
