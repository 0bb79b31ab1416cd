using System.Runtime.InteropServices;
using Equilibria.Modeling;
using Equilibria.Runtime;

namespace Equilibria.Verification;

/// <summary>
/// Finds the <see cref="TermSize"/> of some expressions at a point, by interpreting their graph one scenario at a time.
/// A mean or a cvar has the mean size of its operand.
/// </summary>
internal sealed class TermEvaluator
{
    /// <summary>
    /// Scenarios are shared among threads in parts of this size, so that the thread count changes no bit.
    /// </summary>
    private const int ScenariosInPart = 256;

    private readonly KktPoint point;
    private readonly Graph graph;
    private readonly int[] roots;
    private readonly int[]? places;
    private readonly Term[] terms;
    private readonly Traits[] traits;

    /// <summary>The nodes, by how deeply means are nested in them.</summary>
    private readonly List<Depth> depths = [];

    /// <param name="point">The point.</param>
    /// <param name="graph">The graph.</param>
    /// <param name="roots">The expressions.</param>
    /// <param name="places">The place of each of the graph's variables; null if they are places already.</param>
    public TermEvaluator(KktPoint point, Graph graph, int[] roots, int[]? places)
    {
        this.point = point;
        this.graph = graph;
        this.roots = roots;
        this.places = places;
        lock (graph)
        {
            var cone = graph.Cone(roots);
            int count = cone.Count == 0 ? 0 : cone[^1] + 1;
            terms = new Term[count];
            traits = new Traits[count];
            cone.ForEach(Classify);
        }
    }

    public bool HasMeans => depths.Count > 1;

    public bool AnyNonlinear => Array.Exists(roots, root => traits[root].IsNonlinear);

    public bool IsNonlinear(int root) => traits[roots[root]].IsNonlinear;

    /// <summary>
    /// The sizes of the first <paramref name="perScenario"/> roots in each scenario, one scenario after another, and
    /// then the mean sizes of the others.
    /// </summary>
    public TermSize[] Evaluate(int perScenario)
    {
        int count = point.Scenarios.Count;
        var sizes = new TermSize[perScenario * (count - 1) + roots.Length];
        var means = sizes.AsSpan(perScenario * count);
        lock (graph)
        {
            for (int depth = 0; depth < depths.Count; depth++)
            {
                Average(depths[depth].Means, depth);
                Compute(terms, depths[depth].Common, scenario: 0);
            }

            if (perScenario == 0 && !Array.Exists(roots, root => traits[root].Varies))
            {
                AddSizes(terms, 0, probability: 1, means);
                return sizes;
            }

            var sums = new TermSize[Sizes.Pieces(count, ScenariosInPart)][];
            point.Run.Pool.Run(sums.Length, part => sums[part] = EvaluatePart(part, perScenario, sizes));
            foreach (var sum in sums)
            {
                for (int k = 0; k < sum.Length; k++)
                {
                    means[k] += sum[k];
                }
            }
        }

        return sizes;
    }

    /// <summary>Writes the sizes for some scenarios, and returns their part of the mean sizes.</summary>
    private TermSize[] EvaluatePart(int part, int perScenario, TermSize[] sizes)
    {
        int count = point.Scenarios.Count;
        Term[] own = count <= ScenariosInPart ? terms : [.. terms];
        var sum = new TermSize[roots.Length - perScenario];
        for (
            int scenario = part * ScenariosInPart;
            scenario < Math.Min(count, (part + 1) * ScenariosInPart);
            scenario++
        )
        {
            ComputeScenario(own, scenario, depths.Count);
            for (int k = 0; k < perScenario; k++)
            {
                sizes[scenario * perScenario + k] = own[roots[k]].Size.Finite();
            }

            AddSizes(own, perScenario, point.Probabilities[scenario], sum);
        }

        return sum;
    }

    private void AddSizes(Term[] of, int firstRoot, double probability, Span<TermSize> sum)
    {
        for (int k = 0; k < sum.Length; k++)
        {
            sum[k] += probability * of[roots[firstRoot + k]].Size.Finite();
        }
    }

    private int PlaceOf(int variable) => places is null ? variable : places[variable];

    private void Classify(int node)
    {
        var n = graph[node];
        var own = new Traits
        {
            HasUnknown = n.Op == Op.Variable,
            Varies = n.Op is Op.Draw or Op.Direction || (n.Op == Op.Variable && PlaceOf(n.A) < point.Layout.Recourse),
        };
        foreach (int operand in graph.Operands(node))
        {
            own.HasUnknown |= traits[operand].HasUnknown;
            own.IsNonlinear |= traits[operand].IsNonlinear;
            own.Varies |= traits[operand].Varies;
            own.Depth = Math.Max(own.Depth, traits[operand].Depth);
        }

        own.IsNonlinear |= n.Op switch
        {
            Op.Variable or Op.Add or Op.Subtract or Op.Sum or Op.Mean or Op.Expectation => false,
            Op.Multiply => traits[n.A].HasUnknown && traits[n.B].HasUnknown,
            Op.Divide => traits[n.B].HasUnknown,
            Op.Gate => traits[n.A].HasUnknown,
            _ => own.HasUnknown,
        };
        bool isMean = n.Op == Op.Mean || n.Op.IsStatistic();
        if (isMean)
        {
            own.Varies = false;
            own.Depth++;
        }

        traits[node] = own;
        while (depths.Count <= own.Depth)
        {
            depths.Add(new([], [], []));
        }

        var (means, common, varying) = depths[own.Depth];
        var ofItsKind = own.Varies ? varying : common;
        (isMean ? means : ofItsKind).Add(node);
    }

    private void Average(List<int> means, int depth)
    {
        foreach (int mean in means)
        {
            terms[mean] = default;
        }

        for (int scenario = 0; scenario < point.Scenarios.Count && means.Count > 0; scenario++)
        {
            ComputeScenario(terms, scenario, depth);
            double probability = point.Probabilities[scenario];
            foreach (int mean in means)
            {
                var (value, size) = terms[graph[mean].A];
                terms[mean] = new(terms[mean].Value + probability * value, terms[mean].Size + probability * size);
            }
        }
    }

    private void ComputeScenario(Term[] into, int scenario, int belowDepth)
    {
        point.Run.Pool.Cancellation.ThrowIfCancellationRequested();
        for (int depth = 0; depth < belowDepth; depth++)
        {
            Compute(into, depths[depth].Varying, scenario);
        }
    }

    private void Compute(Term[] into, List<int> nodes, int scenario)
    {
        foreach (int node in CollectionsMarshal.AsSpan(nodes))
        {
            ref var n = ref graph[node];
            into[node] = n.Op switch
            {
                Op.Constant => Term.Given(graph.Value(node)),
                Op.Variable => point.TermOf(PlaceOf(n.A), scenario),
                Op.Direction or Op.Width or Op.Draw => Term.Given(point.Input(n.Op, n.A, scenario)),
                Op.Cell => Term.Given(graph.Columns[n.B][(int)into[n.A].Value]),
                Op.Sum => Sum(into, node),
                _ => Term.Apply(n.Op, into[n.A], into[n.B]),
            };
        }
    }

    private Term Sum(Term[] of, int node)
    {
        double value = 0;
        TermSize size = default;
        foreach (int operand in graph.Operands(node))
        {
            value += of[operand].Value;
            size += of[operand].Size;
        }

        return new(value, size);
    }

    private struct Traits
    {
        public bool HasUnknown;
        public bool IsNonlinear;

        /// <summary>Whether it differs by scenario.</summary>
        public bool Varies;
        public short Depth;
    }

    /// <summary>The nodes of one depth: the means, the others that all scenarios share, and the rest.</summary>
    private sealed record Depth(List<int> Means, List<int> Common, List<int> Varying);
}
