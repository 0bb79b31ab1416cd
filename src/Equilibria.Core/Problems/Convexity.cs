using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;

namespace Equilibria.Problems;

/// <summary>
/// Looks for two points whose midpoint lies above a function's chord. Finding none is no proof of convexity.
/// </summary>
internal static class Convexity
{
    /// <summary>Refuses constraints that are plainly not convex.</summary>
    public static void Require(Problem problem)
    {
        var model = problem.Model;
        var graph = model.Graph;
        if (model.Constraints.Length == 0)
        {
            return;
        }

        bool[] curved = Curved(graph, model.Excesses());
        if (!Array.Exists(model.Constraints, constraint => curved[constraint.Excess]))
        {
            return;
        }

        var evaluator = new MeanEvaluator(new MeanProgram(model, model.Excesses()), new Workplace(1));
        var none = problem.Scenarios();
        foreach (double sign in (double[])[1, -1])
        {
            var witness = Find(problem, problem.Start, model.Constraints.Length, (x, values) =>
            {
                evaluator.Evaluate(none, x, [], [], values);
                for (int k = 0; k < values.Length; k++)
                {
                    values[k] *=
                        curved[model.Constraints[k].Excess] && (sign > 0 || model.Constraints[k].IsEquality) ? sign : 0;
                }
            });
            if (witness is null)
            {
                continue;
            }

            var constraint = model.Constraints[witness.Function];
            var involved = Diagnosis.Involved(graph, constraint.Excess);
            throw graph.ErrorAt(constraint.Origin,
                constraint.IsEquality
                    ? $"the constraint {constraint.Name} is not convex: an equality must be linear"
                    : $"the constraint {constraint.Name} is not convex: it is tighter halfway between ({Diagnosis.Point(problem, witness.From, involved)}) and ({Diagnosis.Point(problem, witness.To, involved)}) than "
                        + "it is on average at those two. The smaller side must be convex and the larger concave, as in log(x) + log(y) >= 0 for x * y >= 1"
            );
        }
    }

    public static Witness? Find(Problem problem, double[] around, int functions, VectorMap evaluate)
    {
        int n = problem.Dimension,
            trials = Math.Clamp(400_000 / n, 8, 200);
        double[] from = new double[n],
            to = new double[n],
            middle = new double[n],
            atFrom = new double[functions],
            atTo = new double[functions],
            atMiddle = new double[functions];
        var random = new RandomSequence(0);
        for (int trial = 0; trial < trials; trial++)
        {
            double reach = Math.Pow(10, trial % 4 - 1);
            for (int i = 0; i < n; i++)
            {
                double radius = reach * Problem.Magnitude(around[i], problem.Lower[i], problem.Upper[i]);
                double low = Math.Max(problem.Lower[i], around[i] - radius),
                    width = Math.Min(problem.Upper[i], around[i] + radius) - low;
                from[i] = low + width * random.NextUniform();

                // Moving only a few coordinates keeps the others' convexity from hiding theirs.
                to[i] = trial % 8 < 4 || random.NextUniform() * n < 2 ? low + width * random.NextUniform() : from[i];
            }

            Kernels.Blend(from, to, 0.5, middle);
            evaluate(from, atFrom);
            evaluate(to, atTo);
            evaluate(middle, atMiddle);
            for (int k = 0; k < functions; k++)
            {
                if (
                    atMiddle[k] - (atFrom[k] + atTo[k]) / 2
                    > 1e-7 * (Math.Abs(atFrom[k]) + Math.Abs(atTo[k]) + Math.Abs(atMiddle[k])) + 1e-13
                )
                {
                    return new(k, from, to);
                }
            }
        }

        return null;
    }

    private static bool[] Curved(Graph graph, int[] roots)
    {
        var curved = new bool[graph.Count];
        foreach (int node in graph.Cone(roots))
        {
            var n = graph[node];
            curved[node] = !(
                n.Op is Op.Constant or Op.Variable or Op.Add or Op.Subtract or Op.Sum
                || (n.Op == Op.Multiply && graph.IsConstant(n.A))
            );
            foreach (int operand in graph.Operands(node))
            {
                curved[node] |= curved[operand];
            }
        }

        return curved;
    }

    internal sealed record Witness(int Function, double[] From, double[] To);
}
