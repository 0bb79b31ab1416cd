using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>
/// What is really averaged for some of a model's quantities, once everything that can be has been taken out of the
/// expectations; and what is known of it before any point is.
/// </summary>
internal sealed class GraphIntegrands : Integrands
{
    private readonly Graph graph;
    private readonly int[] outputs;
    private readonly InputClusters continuous;
    private readonly List<int> featureNodes = [];

    /// <summary>Gives the integrands at one sample, and then the features.</summary>
    private readonly SampleProgram program;

    /// <summary>The program is the one that averages the quantities. The caller holds the graph's lock.</summary>
    public GraphIntegrands(ModelData model, MeanProgram averaging)
        : base(model)
    {
        graph = model.Graph;
        outputs = averaging.Outputs;
        Nodes = [.. averaging.Moments.Operands, .. averaging.Mixed.Operands];
        var cone = graph.Cone(Nodes).FindAll(node => graph.Depends(node, Needs.Sample));
        Discrete = new DiscreteGroups(
            model.Sources,
            new InputClusters(model, cone, law => law.Atoms is not null).Clusters
        );
        continuous = new InputClusters(model, cone, law => law.Atoms is null);
        MayBeHeavy = cone.Exists(MayGrowFast);
        Features = [.. FeaturesOf(cone.FindAll(IsKink)), .. FeaturesOf(cone.FindAll(IsBend))];
        program = new SampleProgram(model, [.. Nodes, .. featureNodes]);
    }

    /// <summary>The operands of the means.</summary>
    public int[] Nodes { get; }

    public override int Count => Nodes.Length;

    public override DiscreteGroups Discrete { get; }

    public override List<int[]> Clusters => continuous.Clusters;

    /// <summary>Whether anything in them could have a tail like a power's.</summary>
    public bool MayBeHeavy { get; }

    public override Feature[] Features { get; }

    public override double Cost => program.Cost;

    /// <summary>
    /// A normal input that enters linearly already skews the replicates, so up to two inputs get importance sampling
    /// for that.
    /// </summary>
    public override PilotLimits Limits { get; } =
        new(Backgrounds: 8, MostScans: null, MostDifferentiated: 64, MostDirections: 6, LargestSmallCluster: 2);

    public override int ClusterOf(int integrand) => continuous.ClusterOf(Nodes[integrand]);

    public override InputClusters.Place PlaceOf(int source) => continuous.PlaceOf(source);

    public override int MostWeights(SamplePlan plan) => new OutputWeights(graph, Nodes, plan).MostGroups;

    public override IEnumerable<double[]> Evaluate(double[] point, SampleSet samples)
    {
        var evaluator = new SampleProgram.Evaluator(program);
        var values = new double[Count + Features.Length];
        for (int sample = 0; sample < samples.Count; sample++)
        {
            Cancellation.Poll();
            evaluator.Evaluate(samples, sample, point, [], values);
            yield return values;
        }
    }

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
            int cluster = continuous.ClusterOf(IsKink(node) ? node : argument);
            if (cluster < 0)
            {
                continue;
            }

            int value = IsKink(node) && n.Op != Op.Abs ? graph.Subtract(n.A, n.B) : argument;
            if (seen.Add(value))
            {
                featureNodes.Add(value);
                features.Add(new(cluster, IsKink(node)));
            }
        }

        return features;
    }
}
