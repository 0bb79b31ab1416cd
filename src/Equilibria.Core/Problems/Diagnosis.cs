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
    private const int Block = 16,
        MostShown = 8;

    public static InputException NotFinite(
        Problem problem,
        ReadOnlySpan<double> x,
        SampleSet samples,
        long first,
        string advice = ""
    )
    {
        var (model, graph) = (problem.Model, problem.Model.Graph);
        lock (graph)
        {
            var cone = graph.Cone([.. problem.Roots(), .. problem.Programs.Roots(Quantity.Map)]);
            int stated = problem.Roots().Max();
            var values = new double[graph.Count];
            long last = Math.Min(samples.Count, first + 1 + 100_000_000 / cone.Count);
            for (long sample = first; sample < last && problem.External is null; sample++)
            {
                int culprit = Evaluate(model, cone, x, samples, sample, values);
                if (culprit < 0)
                {
                    continue;
                }

                int origin = graph[culprit].Origin;
                string what = origin < 0 ? $"an expression ({graph[culprit].Op})" : graph.Places[origin].Quoted;
                var involved = Involved(graph, culprit);
                string where =
                    (involved.Count > 0 ? " at " + Point(problem, x, involved) : "")
                    + (graph.Depends(culprit, Needs.Sample) ? " for some of the random draws" : "");
                return graph.ErrorAt(origin,
                    $"{(culprit > stated ? "the derivative of " : "")}{what} is {(double.IsNaN(values[culprit]) ? "undefined (NaN)" : "infinite")}{where}{advice}"
                );
            }
        }

        return new InputException(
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
        Span<double> draws = stackalloc double[SobolDirections.ListedPoints];
        foreach (int node in cone)
        {
            var n = graph[node];
            if (n.Op == Op.Draw)
            {
                samples.Fill(n.A, model.Sources[n.A], sample - sample % Block, draws[..Block]);
            }

            double sum = 0;
            if (n.Op == Op.Sum)
            {
                foreach (int term in graph.Operands(node))
                {
                    sum += values[term];
                }
            }

            values[node] = n.Op switch
            {
                Op.Constant => graph.Value(node),
                Op.Variable => x[n.A],
                Op.Draw => draws[(int)(sample % Block)],
                Op.Cell => graph.Columns[n.B][(int)values[n.A]],
                Op.Sum => sum,
                _ => Arithmetic.Apply(n.Op, values[n.A], values[n.B]),
            };
            if (!double.IsFinite(values[node]) && n.Op != Op.Constant)
            {
                return node;
            }
        }

        return -1;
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

    /// <summary>The variables that a node depends on.</summary>
    public static List<int> Involved(Graph graph, int root) =>
        [.. graph.Cone([root]).Where(node => graph[node].Op == Op.Variable).Select(node => graph[node].A)];
}
