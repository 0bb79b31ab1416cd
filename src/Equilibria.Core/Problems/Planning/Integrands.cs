using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Problems.Planning;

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
        Discrete = new DiscreteGroups(model.Sources, new Linkage(model, cone, law => law.Atoms is not null).Clusters);
        Continuous = new Linkage(model, cone, law => law.Atoms is null);
        MayBeHeavy = cone.Exists(MayGrowFast);
        Features = [.. Kinks(cone), .. Bends(cone)];
        Program = new SampleProgram(model, [.. Nodes, .. Features.Select(feature => feature.Node)]);
    }

    public ModelData Model { get; }

    /// <summary>The operands of the means.</summary>
    public int[] Nodes { get; }

    public DiscreteGroups Discrete { get; }

    public Linkage Continuous { get; }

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

    private List<Feature> Kinks(List<int> cone)
    {
        var gaps = new List<Feature>();
        foreach (int node in cone)
        {
            var n = graph[node];
            if (n.Op is Op.Max or Op.Min or Op.Step or Op.Abs && Continuous.ClusterOf(node) is >= 0 and int cluster)
            {
                gaps.Add(new(n.Op == Op.Abs ? n.A : graph.Subtract(n.A, n.B), cluster, IsKink: true));
            }
        }

        return [.. gaps.Distinct()];
    }

    private IEnumerable<Feature> Bends(List<int> cone) =>
        cone.Where(node => graph[node].Op is Op.Exp or Op.Log or Op.Power or Op.Divide)
            .Select(node => graph[node].Op == Op.Divide ? graph[node].B : graph[node].A)
            .Distinct()
            .Select(argument => new Feature(argument, Continuous.ClusterOf(argument), IsKink: false))
            .Where(feature => feature.Cluster >= 0);

    /// <summary>
    /// A value that decides where the integrands change fast: the gap of a kink, or the argument of a curved function.
    /// Its gradient by the inputs points the way to a tail.
    /// </summary>
    internal sealed record Feature(int Node, int Cluster, bool IsKink);
}
