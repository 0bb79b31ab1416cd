using System.Buffers;
using System.Runtime.InteropServices;
using Equilibria.Modeling;
using Equilibria.Runtime;

namespace Equilibria.Verification;

/// <summary>
/// Finds the <see cref="TermSize"/> of some expressions at a point, by interpreting their graph one scenario at a time.
/// A mean or a cvar has the mean size of its operand.
/// </summary>
internal sealed class TermEvaluator(KktPoint point, TermPlan plan)
{
    /// <summary>
    /// Scenarios are shared among threads in parts of this size, so that the thread count changes no bit.
    /// </summary>
    private const int ScenariosInPart = 256;

    private readonly Graph graph = plan.Graph;
    private readonly int[] roots = plan.Roots;
    private readonly List<TermPlan.Depth> depths = plan.Depths;
    private Term[] terms = [];

    /// <summary>
    /// The sizes of the first <paramref name="perScenario"/> roots in each scenario, one scenario after another, and
    /// then the mean sizes of the others.
    /// </summary>
    public TermSize[] Evaluate(int perScenario)
    {
        // A larger array would stay in the pool long after the one solve that needed it.
        const int MostPooled = 1 << 20;
        bool isPooled = plan.Nodes <= MostPooled;
        terms = isPooled ? ArrayPool<Term>.Shared.Rent(Math.Max(1, plan.Nodes)) : new Term[plan.Nodes];
        terms.AsSpan(0, Math.Min(1, terms.Length)).Clear();
        var sizes = Measure(perScenario);
        if (isPooled)
        {
            ArrayPool<Term>.Shared.Return(terms);
        }

        return sizes;
    }

    private TermSize[] Measure(int perScenario)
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

            if (perScenario == 0 && !plan.AnyVaries)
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
            ref var term = ref into[node];

            // The operations of a linear model are written out, which spares each a call and two copies.
            switch (n.Op)
            {
                case Op.Constant:
                    term = Term.Given(graph.Value(node));
                    continue;
                case Op.Add:
                    term = new(into[n.A].Value + into[n.B].Value, into[n.A].Size + into[n.B].Size);
                    break;
                case Op.Subtract:
                    term = new(into[n.A].Value - into[n.B].Value, into[n.A].Size + into[n.B].Size);
                    break;
                case Op.Multiply when graph.IsData(n.A):
                    term = Term.Scaled(into[n.A].Value, into[n.B]);
                    break;
                default:
                    term = Other(into, node, scenario);
                    break;
            }

            // A function of the parameters counts as the constant that it would be folded to.
            if (n.Needs == Needs.None)
            {
                term = Term.Given(term.Value);
            }
        }
    }

    private Term Other(Term[] of, int node, int scenario)
    {
        ref var n = ref graph[node];
        return n.Op switch
        {
            Op.Variable => point.TermOf(plan.PlaceOf(n.A), scenario),
            Op.Parameter => Term.Given(graph.Parameters!.Values[n.A]),
            Op.Direction or Op.Width or Op.Draw => Term.Given(point.Input(n.Op, n.A, scenario)),
            Op.Cell => Term.Given(graph.Columns[n.B][(int)of[n.A].Value]),
            Op.Sum => Sum(of, node),
            _ => Term.Apply(n.Op, of[n.A], of[n.B]),
        };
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
}
