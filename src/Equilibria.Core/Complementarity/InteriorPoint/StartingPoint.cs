using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity.InteriorPoint;

/// <summary>Moves a point into the interior of its box, and puts the barriers on the central path there.</summary>
internal sealed class StartingPoint(KktBackEnd backEnd, LogBarrier[] barriers)
{
    /// <summary>
    /// A warm start is moved this fraction of its size off the bounds. Where F is undefined there, the margin shrinks by the
    /// same factor, down to the least.
    /// </summary>
    private const double WarmMargin = 0.01;
    private const double LeastMargin = 1e-9;

    /// <summary>The first μ of a warm start, low enough for the start to matter.</summary>
    private const double WarmMu = 0.03;

    /// <summary>The margin also shrinks if it makes a row this many times what its linearization allows, as an exponential may.</summary>
    private const double LargestRowGrowth = 1e3;

    /// <summary>Only the size of the least-squares solution matters.</summary>
    private const double LeastSquaresError = 1e-2;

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
    public static bool TryLeaveBounds(KktBackEnd backEnd) => TryMoveInside(backEnd, firstMargin: 1, units: null);

    /// <summary>From an evaluated point. Returns the first μ; null if F is not finite inside the box near the point.</summary>
    public double? Enter(bool isCold, SolverSettings settings)
    {
        if (isCold && backEnd.IsAffine && !TryMoveToLeastSquares())
        {
            return null;
        }

        bool startsFarInside = isCold || backEnd.IsAffine;
        bool hasEqualWeights = backEnd.IsAffine || (isCold && settings.FreezesScaling);
        backEnd.Linearize(maxGrowth: double.PositiveInfinity);
        var units = Array.ConvertAll(backEnd.Blocks, block =>
            Units(block, isBalanced: hasEqualWeights && !backEnd.IsAffine)
        );
        if (!TryMoveInside(backEnd, startsFarInside ? 1 : WarmMargin, units))
        {
            return null;
        }

        backEnd.Linearize(maxGrowth: double.PositiveInfinity);
        var weights = Array.ConvertAll(backEnd.Blocks, block => Weights(block, hasEqualWeights));
        if (backEnd.IsAffine)
        {
            backEnd.ForEach((block, group, _) => MatchLargeRows(block, group, weights[block.Index]));
            backEnd.TryEvaluate();
        }

        double mu = startsFarInside ? 1 : WarmMu;
        Array.ForEach(backEnd.Blocks, block =>
            barriers[block.Index].Begin(weights[block.Index], isDamped: !backEnd.IsAffine)
        );
        backEnd.ForEach((block, group, _) => barriers[block.Index].Centre(group, mu));
        return mu;
    }

    /// <param name="backEnd">The back end.</param>
    /// <param name="firstMargin">The distance from the bounds that is tried first.</param>
    /// <param name="units">What that is a fraction of, for each unknown; null for 1.</param>
    private static bool TryMoveInside(KktBackEnd backEnd, double firstMargin, Lane[][]? units)
    {
        backEnd.Swap();
        for (double margin = firstMargin; margin > LeastMargin; margin *= WarmMargin)
        {
            backEnd.ForEach((block, group, _) => MoveInside(block, group, margin, units?[block.Index]));
            bool isLast = margin * WarmMargin <= LeastMargin;
            bool mayOvershoot = units is not null && !backEnd.IsAffine && !isLast;
            if (
                backEnd.TryEvaluate(updatesDefined: !backEnd.IsAffine)
                && !(mayOvershoot && backEnd.ForEach(MeasureRows).Max(Reduced.Residual) > LargestRowGrowth)
            )
            {
                return true;
            }
        }

        return false;
    }

    private static void MoveInside(Block block, int group, double margin, Lane[]? units)
    {
        var point = block.Point[group];
        var previous = block.Previous[group];
        for (int i = 0; i < point.Length; i++)
        {
            var unit = units is null ? Lane.One : units[i];
            var distance = Vector.Min(margin * unit, 0.5 * (block.Upper[i] - block.Lower[i]));
            point[i] = Vector.Min(Vector.Max(previous[i], block.Lower[i] + distance), block.Upper[i] - distance);
        }
    }

    private static void MeasureRows(Block block, int group, Workspace workspace)
    {
        var value = block.Value[group];
        for (int i = 0; i < block.Columns; i++)
        {
            workspace.Max(Reduced.Residual, Vector.Abs(value[i]) / block.TypicalRows[i]);
        }
    }

    private static void MoveNearestZero(Block block, int group, Workspace workspace)
    {
        var point = block.Point[group];
        for (int i = 0; i < point.Length; i++)
        {
            point[i] = block.Clamp(i, Lane.Zero);
        }
    }

    private static void WriteLeastSquares(Block block, int group, Workspace workspace)
    {
        var step = block.Step[group];
        var value = block.Value[group];
        for (int i = 0; i < step.Length; i++)
        {
            var isBounded = Vector.IsFinite(block.Lower[i]) | Vector.IsFinite(block.Upper[i]);
            workspace.Diagonal[i] = (block.TypicalRows[i] / block.Typical[i]) & isBounded;
            step[i] = -value[i];
        }
    }

    /// <summary>
    /// Mehrotra's starting point (Mehrotra 1992, section 7). The solution of F(z + Δ) + K·Δ = 0, with a scaled identity K
    /// on the bounded unknowns, meets the linear equations with the least norm. Its primal part is taken, and sets the
    /// size by which it is then moved inside. The dual part is never larger than the costs, so those size it.
    /// </summary>
    private bool TryMoveToLeastSquares()
    {
        backEnd.ForEach(MoveNearestZero);
        if (!backEnd.TryEvaluate())
        {
            return false;
        }

        backEnd.SizeForStart();
        backEnd.Linearize(maxGrowth: double.PositiveInfinity);
        var isDual = Array.ConvertAll(backEnd.Blocks, block => block.NewMask(i => backEnd.IsDual(block, i)));
        backEnd.Factorize(WriteLeastSquares);
        if (backEnd.Solve(KeepPrimal, backEnd.IsFactorized ? 1 : LeastSquaresError) is null)
        {
            return true;
        }

        backEnd.Swap();
        backEnd.Advance(length: 1);
        backEnd.SizeForStart();
        return backEnd.TryEvaluate();

        void KeepPrimal(Block block, int group, Workspace workspace)
        {
            var step = block.Step[group];
            for (int i = 0; i < step.Length; i++)
            {
                step[i] = Vector.AndNot(step[i], isDual[block.Index][i]);
            }
        }
    }

    /// <summary>The product s·λ of each unknown's bounds: its size times its row's, or the same for all.</summary>
    private Lane[] Weights(Block block, bool areEqual)
    {
        var weights = block.NewColumns(areEqual ? backEnd.EqualProducts(block) : []);
        for (int i = 0; i < weights.Length && !areEqual; i++)
        {
            weights[i] = block.Typical[i] * block.TypicalRows[i];
        }

        return weights;
    }

    /// <summary>The typical sizes; or, where the weights are equal, the slacks at which s and λ are alike in scaled units.</summary>
    private Lane[] Units(Block block, bool isBalanced)
    {
        var units = block.NewColumns(isBalanced ? backEnd.EqualProducts(block) : []);
        for (int i = 0; i < units.Length; i++)
        {
            units[i] = isBalanced
                ? Vector.SquareRoot(units[i] * block.Typical[i] / block.TypicalRows[i])
                : block.Typical[i];
        }

        return units;
    }

    /// <summary>
    /// An unknown that was moved off a bound goes back nearer to it if its row points there with more than the multiplier w/s,
    /// as a row with a big M does.
    /// </summary>
    private static void MatchLargeRows(Block block, int group, Lane[] weights)
    {
        var point = block.Point[group];
        var value = block.Value[group];
        for (int i = 0; i < point.Length; i++)
        {
            var slack = block.DistanceToBound(i, point[i], value[i]);
            var matching = weights[i] / Vector.Abs(value[i]);
            var moved = Vector.ConditionalSelect(
                Vector.GreaterThan(value[i], Lane.Zero),
                block.Lower[i] + matching,
                block.Upper[i] - matching
            );
            var wasMoved = Vector.LessThanOrEqual(slack, 2 * block.Typical[i]);
            var isInside = Vector.GreaterThan(moved, block.Lower[i]) & Vector.LessThan(moved, block.Upper[i]);
            point[i] = Vector.ConditionalSelect(
                wasMoved & Vector.LessThan(matching, slack) & isInside,
                moved,
                point[i]
            );
        }
    }
}
