using Equilibria.LinearAlgebra;
using Equilibria.Modeling;

namespace Equilibria.Problems;

/// <summary>Looks for two points whose midpoint lies above a function's chord.</summary>
internal static class MidpointConvexityTest
{
    /// <summary>The trials together draw about this many coordinates.</summary>
    private const int CoordinatesDrawn = 400_000;

    private const int FewestTrials = 8;
    private const int MostTrials = 200;

    /// <summary>
    /// Trials cycle through this many distances, from a tenth of the variables' sizes up by factors of ten.
    /// </summary>
    private const int Radii = 4;

    /// <summary>What rounding can put between a function and its chord, relatively and absolutely.</summary>
    private const double RelativeSlack = 1e-7;

    private const double AbsoluteSlack = 1e-13;

    /// <summary>At most how many nodes one search evaluates.</summary>
    public static double Work(Problem problem) => 3.0 * Trials(problem) * problem.Model.Graph.Count;

    /// <summary>
    /// The two points differ only in the owner's variables, or in any if the owner is <see cref="Graph.None"/>.
    /// </summary>
    public static Witness? Find(Problem problem, double[] around, int owner, int functions, VectorMap evaluate)
    {
        int n = problem.Dimension;
        double[] from = new double[n];
        double[] to = new double[n];
        double[] middle = new double[n];
        double[] atFrom = new double[functions];
        double[] atTo = new double[functions];
        double[] atMiddle = new double[functions];
        var random = new RandomSequence(0);
        for (int trial = 0; trial < Trials(problem); trial++)
        {
            Cancellation.Poll();
            Draw(problem, around, trial, random, from, to);
            for (int i = 0; i < n && owner != Graph.None; i++)
            {
                to[i] = problem.Model.Variables[i].Owner == owner ? to[i] : from[i];
            }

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

    private static int Trials(Problem problem) =>
        Math.Clamp(CoordinatesDrawn / problem.Dimension, FewestTrials, MostTrials);

    private static void Draw(
        Problem problem,
        double[] around,
        int trial,
        RandomSequence random,
        double[] from,
        double[] to
    )
    {
        // Every other cycle moves only about two coordinates, which keeps the others' convexity from hiding theirs.
        bool movesAll = trial / Radii % 2 == 0;
        double multiple = Math.Pow(10, trial % Radii - 1);
        for (int i = 0; i < from.Length; i++)
        {
            double radius = multiple * problem.Magnitude(i, around[i]);
            double low = Math.Max(problem.Lower[i], around[i] - radius);
            double width = Math.Min(problem.Upper[i], around[i] + radius) - low;
            from[i] = low + width * random.NextUniform();
            bool moves = movesAll || random.NextUniform() * from.Length < 2;
            to[i] = moves ? low + width * random.NextUniform() : from[i];
        }
    }

    internal sealed record Witness(int Function, double[] From, double[] To);
}
