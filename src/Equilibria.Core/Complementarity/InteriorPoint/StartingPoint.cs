using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity.InteriorPoint;

/// <summary>Moves a point into the interior of its box, and puts the barriers on the central path there.</summary>
internal sealed class StartingPoint(KktBackEnd backEnd, LogBarrier[] barriers)
{
    /// <summary>
    /// A warm start is moved this fraction of its size off the bounds. Where F is undefined there, the margin shrinks
    /// by the same factor, down to the least.
    /// </summary>
    private const double WarmMargin = 0.01;
    private const double LeastMargin = 1e-9;

    /// <summary>The first μ of a warm start, low enough for the start to matter.</summary>
    private const double WarmMu = 0.03;

    /// <summary>
    /// A linear program does best with equal products s·λ, so the weights are raised towards the largest by up to this
    /// factor. It is finite so that parts of a model which have nothing to do with each other keep their own scales.
    /// </summary>
    private const double MaxEqualization = 1e6;

    private readonly Lane[][] weights = Array.ConvertAll(backEnd.Blocks, block => new Lane[block.Columns]);

    /// <summary>The largest product of an unknown's typical size and its row's.</summary>
    public static double LargestProductScale(KktBackEnd backEnd)
    {
        double largest = 0;
        foreach (var block in backEnd.Blocks)
        {
            var sizes = block.Entries(block.Typical);
            var rows = block.Entries(block.TypicalRows);
            for (int i = 0; i < sizes.Length; i++)
            {
                largest = Math.Max(largest, sizes[i] * rows[i]);
            }
        }

        return largest;
    }

    /// <summary>Moves the point off its bounds, by 1 or less, until F is finite. False if it never is.</summary>
    public static bool TryLeaveBounds(KktBackEnd backEnd) => TryMoveInside(backEnd, firstMargin: 1, weights: null);

    /// <summary>
    /// From an evaluated point. Returns the first μ; null if F is not finite inside the box near the point.
    /// </summary>
    public double? Enter(bool isCold, SolverSettings settings)
    {
        // An affine problem is best started from zero, where no constant term is lost to rounding.
        bool ignoresPoint = isCold && backEnd.IsAffine;
        if (ignoresPoint)
        {
            Array.ForEach(backEnd.Blocks, block => block.Previous.Clear());
            Array.ForEach(backEnd.Blocks, block => block.Step.Clear());
            backEnd.Advance(length: 0);
            if (!backEnd.TryEvaluate())
            {
                return null;
            }
        }

        bool startsFarInside = isCold || backEnd.IsAffine;
        double equalization = ignoresPoint || (isCold && settings.FreezesScaling) ? MaxEqualization : 1;
        Weigh(equalization);
        if (!TryMoveInside(backEnd, startsFarInside ? 1 : WarmMargin, weights))
        {
            return null;
        }

        Weigh(equalization);
        double mu = startsFarInside ? 1 : WarmMu;
        Array.ForEach(backEnd.Blocks, block => barriers[block.Index].Begin(weights[block.Index]));
        backEnd.ForEach((block, group, _) => barriers[block.Index].Centre(group, mu));
        return mu;
    }

    /// <summary>With weights, the margin's unit is the slack at which s and λ are alike in scaled units.</summary>
    private static bool TryMoveInside(KktBackEnd backEnd, double firstMargin, Lane[][]? weights)
    {
        backEnd.Swap();
        for (double margin = firstMargin; margin > LeastMargin; margin *= WarmMargin)
        {
            backEnd.ForEach((block, group, _) => MoveInside(block, group, margin, weights?[block.Index]));
            if (backEnd.TryEvaluate(updatesDefined: !backEnd.IsAffine))
            {
                return true;
            }
        }

        return false;
    }

    private static void MoveInside(Block block, int group, double margin, Lane[]? weights)
    {
        var point = block.Point[group];
        var previous = block.Previous[group];
        for (int i = 0; i < point.Length; i++)
        {
            var unit = weights is null
                ? Lane.One
                : Vector.SquareRoot(weights[i] * block.Typical[i] / block.TypicalRows[i]);
            var distance = Vector.Min(margin * unit, 0.5 * (block.Upper[i] - block.Lower[i]));
            point[i] = Vector.Min(Vector.Max(previous[i], block.Lower[i] + distance), block.Upper[i] - distance);
        }
    }

    /// <summary>Each unknown's weight is its size times its row's.</summary>
    private void Weigh(double equalization)
    {
        backEnd.Linearize(maxGrowth: double.PositiveInfinity);
        var largest = new Lane(LargestProductScale(backEnd));
        foreach (var block in backEnd.Blocks)
        {
            for (int i = 0; i < block.Columns; i++)
            {
                weights[block.Index][i] = Vector.Min(largest, equalization * block.Typical[i] * block.TypicalRows[i]);
            }
        }
    }
}
