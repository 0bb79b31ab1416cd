using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Sampling;
using static System.FormattableString;

namespace Equilibria.Problems;

/// <summary>
/// Explains a value that is not finite, by evaluating the graph one node at a time until it finds the first such.
/// </summary>
internal static class Diagnosis
{
    /// <summary>The shortest block of samples that a set can draw.</summary>
    private const int Block = 16;

    /// <summary>The search gives up after about a second's worth of nodes.</summary>
    private const int MostWork = 100_000_000;

    private const int MostShown = 8;

    public static InputException NotFinite(
        Problem problem,
        ReadOnlySpan<double> x,
        SampleSet samples,
        long first,
        string advice = ""
    )
    {
        var located = !problem.HasExternalMap ? Locate(problem, x, samples, first, advice) : null;
        return located
            ?? new InputException(
                $"the map is not finite at {Point(problem, x, [.. Enumerable.Range(0, problem.Dimension)])}{advice}"
            );
    }

    /// <summary>Fills in the nodes' values for one sample, and returns the first that is not finite, or -1.</summary>
    public static int Evaluate(
        ModelData model,
        List<int> cone,
        ReadOnlySpan<double> x,
        SampleSet samples,
        long sample,
        double[] values
    )
    {
        var graph = model.Graph;
        foreach (int node in cone)
        {
            values[node] = ValueOf(model, node, x, samples, sample, values);
            if (!double.IsFinite(values[node]) && !graph.IsConstant(node))
            {
                return node;
            }
        }

        return Graph.None;
    }

    /// <summary>One node for one sample, given the values of its operands.</summary>
    public static double ValueOf(
        ModelData model,
        int node,
        ReadOnlySpan<double> x,
        SampleSet samples,
        long sample,
        double[] values
    )
    {
        var graph = model.Graph;
        var n = graph[node];
        return n.Op switch
        {
            Op.Constant => graph.Value(node),
            Op.Variable => x[n.A],
            Op.Draw => Draw(samples, n.A, model.Sources[n.A], sample),
            Op.Cell => graph.Columns[n.B][(int)values[n.A]],
            Op.Sum => Sum(graph.Operands(node), values),
            _ => Arithmetic.Apply(n.Op, values[n.A], values[n.B]),
        };
    }

    /// <summary>"x = 1, y = 2" for the first few of the given variables.</summary>
    public static string Point(Problem problem, ReadOnlySpan<double> x, List<int> variables)
    {
        var shown = new List<string>();
        foreach (int i in variables.Take(MostShown))
        {
            shown.Add(Invariant($"{problem.Model.Variables[i].Name} = {x[i]:G6}"));
        }

        return string.Join(", ", shown) + (variables.Count > MostShown ? ", …" : "");
    }

    /// <summary>The variables that some nodes depend on.</summary>
    public static List<int> Involved(Graph graph, params int[] roots) =>
        [.. graph.Cone(roots).Where(node => graph[node].Op == Op.Variable).Select(node => graph[node].A)];

    private static InputException? Locate(
        Problem problem,
        ReadOnlySpan<double> x,
        SampleSet samples,
        long first,
        string advice
    )
    {
        var graph = problem.Model.Graph;
        lock (graph)
        {
            var cone = graph.Cone([.. problem.Roots(), .. problem.Programs.Roots(Quantity.Map)]);
            var values = new double[graph.Count];
            long end = Math.Min(samples.Count, first + 1 + MostWork / cone.Count);
            for (long sample = first; sample < end; sample++)
            {
                int culprit = Evaluate(problem.Model, cone, x, samples, sample, values);
                if (culprit != Graph.None)
                {
                    return graph.ErrorAt(
                        graph[culprit].Origin,
                        Describe(problem, culprit, values[culprit], x) + advice
                    );
                }
            }
        }

        return null;
    }

    private static string Describe(Problem problem, int node, double value, ReadOnlySpan<double> x)
    {
        var graph = problem.Model.Graph;
        int origin = graph[node].Origin;
        var involved = Involved(graph, node);

        // Derivatives are built after everything that the model states.
        string part = node > problem.Roots().Max() ? "the derivative of " : "";
        string what = origin == Graph.None ? $"an expression ({graph[node].Op})" : graph.Places[origin].Quoted;
        string fault = double.IsNaN(value) ? "undefined (NaN)" : "infinite";
        string where = involved.Count > 0 ? " at " + Point(problem, x, involved) : "";
        string when = graph.Depends(node, Needs.Sample) ? " for some of the random draws" : "";
        return $"{part}{what} is {fault}{where}{when}";
    }

    private static double Draw(SampleSet samples, int source, Distribution law, long sample)
    {
        Span<double> block = stackalloc double[Block];
        int lane = (int)(sample % Block);
        samples.Fill(source, law, sample - lane, block);
        return block[lane];
    }

    private static double Sum(ReadOnlySpan<int> terms, double[] values)
    {
        double sum = 0;
        foreach (int term in terms)
        {
            sum += values[term];
        }

        return sum;
    }

    /// <summary>The message that a variable diverges, the way that the sign says.</summary>
    public static string Unbounded(Problem problem, int variable, double sign)
    {
        string name = problem.Model.Variables[variable].Name;
        string way = sign < 0 ? "falls" : "grows";
        return $"{name} {way} without limit: the model is unbounded; give it a bound, or a cost that rises";
    }
}
