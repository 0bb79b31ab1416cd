using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;

namespace Equilibria.Problems;

/// <summary>
/// Looks for two points whose midpoint lies above a function's chord. Finding none is no proof of convexity.
/// </summary>
internal static class Convexity
{
    /// <summary>The trials together draw about this many coordinates.</summary>
    private const int CoordinatesDrawn = 400_000;

    private const int FewestTrials = 8;
    private const int MostTrials = 200;

    /// <summary>
    /// Trials cycle through this many reaches, from a tenth of the variables' sizes up by factors of ten.
    /// </summary>
    private const int Reaches = 4;

    /// <summary>What rounding can put between a function and its chord, relatively and absolutely.</summary>
    private const double RelativeSlack = 1e-7;

    private const double AbsoluteSlack = 1e-13;

    /// <summary>Refuses constraints that are plainly not convex.</summary>
    public static void Require(Problem problem)
    {
        var model = problem.Model;
        var constraints = model.Constraints;
        if (constraints.Length == 0)
        {
            return;
        }

        bool[] isCurved = Curved(model.Graph, model.Excesses());
        if (!Array.Exists(constraints, constraint => isCurved[constraint.Excess]))
        {
            return;
        }

        var evaluator = new MeanEvaluator(new MeanProgram(model, model.Excesses()), new Workplace(1));
        var scenarios = problem.Scenarios();

        // An equality must be concave as well.
        var witness = Search(sign: 1) ?? Search(sign: -1);
        if (witness is not null)
        {
            throw Refusal(problem, witness);
        }

        Witness? Search(double sign) => Find(problem, problem.Start, constraints.Length, (x, values) =>
            {
                evaluator.Evaluate(scenarios, x, [], [], values);
                for (int k = 0; k < values.Length; k++)
                {
                    bool isTested = isCurved[constraints[k].Excess] && (sign > 0 || constraints[k].IsEquality);
                    values[k] *= isTested ? sign : 0;
                }
            });
    }

    public static Witness? Find(Problem problem, double[] around, int functions, VectorMap evaluate)
    {
        int n = problem.Dimension;
        int trials = Math.Clamp(CoordinatesDrawn / n, FewestTrials, MostTrials);
        double[] from = new double[n];
        double[] to = new double[n];
        double[] middle = new double[n];
        double[] atFrom = new double[functions];
        double[] atTo = new double[functions];
        double[] atMiddle = new double[functions];
        var random = new RandomSequence(0);
        for (int trial = 0; trial < trials; trial++)
        {
            DrawChord(problem, around, trial, random, from, to);
            Kernels.Blend(from, to, 0.5, middle);
            evaluate(from, atFrom);
            evaluate(to, atTo);
            evaluate(middle, atMiddle);
            for (int k = 0; k < functions; k++)
            {
                double aboveChord = atMiddle[k] - (atFrom[k] + atTo[k]) / 2;
                double size = Math.Abs(atFrom[k]) + Math.Abs(atTo[k]) + Math.Abs(atMiddle[k]);
                if (aboveChord > RelativeSlack * size + AbsoluteSlack)
                {
                    return new(k, from, to);
                }
            }
        }

        return null;
    }

    private static void DrawChord(
        Problem problem,
        double[] around,
        int trial,
        RandomSequence random,
        double[] from,
        double[] to
    )
    {
        // Every other cycle moves only about two coordinates, which keeps the others' convexity from hiding theirs.
        bool movesAll = trial / Reaches % 2 == 0;
        double reach = Math.Pow(10, trial % Reaches - 1);
        for (int i = 0; i < from.Length; i++)
        {
            double radius = reach * problem.Magnitude(i, around[i]);
            double low = Math.Max(problem.Lower[i], around[i] - radius);
            double width = Math.Min(problem.Upper[i], around[i] + radius) - low;
            from[i] = low + width * random.NextUniform();
            bool moves = movesAll || random.NextUniform() * from.Length < 2;
            to[i] = moves ? low + width * random.NextUniform() : from[i];
        }
    }

    private static InputException Refusal(Problem problem, Witness witness)
    {
        var graph = problem.Model.Graph;
        var constraint = problem.Model.Constraints[witness.Function];
        var involved = Diagnosis.Involved(graph, constraint.Excess);
        string from = Diagnosis.Point(problem, witness.From, involved);
        string to = Diagnosis.Point(problem, witness.To, involved);
        string why = constraint.IsEquality
            ? "an equality must be linear"
            : $"it is tighter halfway between ({from}) and ({to}) than it is on average at those two. "
                + "The smaller side must be convex and the larger concave, as in log(x) + log(y) >= 0 for x * y >= 1";
        return graph.ErrorAt(constraint.Origin, $"the constraint {constraint.Name} is not convex: {why}");
    }

    /// <summary>For each node, whether it is anything but linear as written.</summary>
    private static bool[] Curved(Graph graph, int[] roots)
    {
        var curved = new bool[graph.Count];
        foreach (int node in graph.Cone(roots))
        {
            bool isLinear =
                graph[node].Op is Op.Constant or Op.Variable or Op.Add or Op.Subtract or Op.Sum || graph.IsScaled(node);
            curved[node] = !isLinear;
            foreach (int operand in graph.Operands(node))
            {
                curved[node] |= curved[operand];
            }
        }

        return curved;
    }

    internal sealed record Witness(int Function, double[] From, double[] To);
}
