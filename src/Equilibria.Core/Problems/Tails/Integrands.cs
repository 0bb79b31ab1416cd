using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Problems.Tails;

/// <summary>
/// What is really averaged for some of a model's quantities, once everything that can be has been taken out of the
/// expectations; and what is known of it before any point is.
/// </summary>
internal sealed class Integrands
{
    private readonly Graph graph;
    private readonly int[] outputs;

    /// <summary>The program is the one that averages the quantities. The caller holds the graph's lock.</summary>
    public Integrands(ModelData model, MeanProgram averaging)
    {
        Model = model;
        graph = model.Graph;
        outputs = averaging.Outputs;
        Nodes = [.. averaging.Moments.Operands, .. averaging.Mixed.Operands];
        var cone = graph.Cone(Nodes).FindAll(node => graph.Depends(node, Needs.Sample));
        Discrete = new DiscreteGroups(
            model.Sources,
            new InputClusters(model, cone, law => law.Atoms is not null).Clusters
        );
        Continuous = new InputClusters(model, cone, law => law.Atoms is null);
        MayBeHeavy = cone.Exists(MayGrowFast);
        Features = [.. FeaturesOf(cone.FindAll(IsKink)), .. FeaturesOf(cone.FindAll(IsBend))];
        Program = new SampleProgram(model, [.. Nodes, .. Array.ConvertAll(Features, feature => feature.Node)]);
    }

    public ModelData Model { get; }

    /// <summary>The operands of the means.</summary>
    public int[] Nodes { get; }

    public DiscreteGroups Discrete { get; }

    public InputClusters Continuous { get; }

    /// <summary>Whether anything in them could have a tail like a power's.</summary>
    public bool MayBeHeavy { get; }

    public Feature[] Features { get; }

    /// <summary>Gives the integrands at one sample, and then the features.</summary>
    public SampleProgram Program { get; }

    public int Values => Nodes.Length + Features.Length;

    /// <summary>For each quantity, whether it depends on one of these integrands.</summary>
    public bool[] Reached(IEnumerable<int> integrands)
    {
        var operands = integrands.Select(k => Nodes[k]).ToHashSet();
        var reached = new HashSet<int>();
        lock (graph)
        {
            foreach (int node in operands.Count == 0 ? [] : graph.Cone(outputs))
            {
                bool isReached = graph[node].Op == Op.Mean && operands.Contains(graph[node].A);
                foreach (int operand in graph.Operands(node))
                {
                    isReached |= reached.Contains(operand);
                }

                if (isReached)
                {
                    reached.Add(node);
                }
            }
        }

        return Array.ConvertAll(outputs, reached.Contains);
    }

    private bool MayGrowFast(int node) =>
        graph[node].Op switch
        {
            Op.Exp or Op.Power => true,
            Op.Divide => graph.Depends(graph[node].B, Needs.Sample),
            Op.Draw => Model.Sources[graph[node].A].IsHeavy,
            _ => false,
        };

    private bool IsKink(int node) => graph[node].Op is Op.Max or Op.Min or Op.Step or Op.Abs;

    private bool IsBend(int node) => graph[node].Op is Op.Exp or Op.Log or Op.Power or Op.Divide;

    private List<Feature> FeaturesOf(List<int> nodes)
    {
        var features = new List<Feature>();
        var seen = new HashSet<int>();
        foreach (int node in nodes)
        {
            var n = graph[node];
            int argument = n.Op == Op.Divide ? n.B : n.A;
            int cluster = Continuous.ClusterOf(IsKink(node) ? node : argument);
            if (cluster < 0)
            {
                continue;
            }

            int value = IsKink(node) && n.Op != Op.Abs ? graph.Subtract(n.A, n.B) : argument;
            if (seen.Add(value))
            {
                features.Add(new(value, cluster, IsKink(node)));
            }
        }

        return features;
    }

    /// <summary>
    /// A value that decides where the integrands change fast: the gap of a kink, or the argument of a curved function.
    /// Its gradient by the inputs points the way to a tail.
    /// </summary>
    internal sealed record Feature(int Node, int Cluster, bool IsKink);
}
