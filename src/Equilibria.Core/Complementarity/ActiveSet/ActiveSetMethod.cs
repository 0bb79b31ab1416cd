using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity.ActiveSet;

/// <summary>
/// The primal-dual active-set method, which is the semismooth Newton method on z − Π(z − F(z)) = 0 (Hintermüller, Ito
/// and Kunisch 2002). Near a solution it ends in a few steps, exactly on the bounds and to the last digits. It has no
/// safeguard but giving up.
/// </summary>
internal sealed class ActiveSetMethod(KktBackEnd backEnd, Trace? trace = null)
{
    /// <summary>An unknown on a bound stays there unless its scaled row points away by more than rounding.</summary>
    private const double Rounding = 2e-15;

    /// <summary>Where F is noisy, steps stay up to this many times as long as its noise floor.</summary>
    private const double NoisyStep = 30;

    /// <summary>A root is bracketed by going this many steps past it.</summary>
    private const double Overshoot = 100;

    /// <summary>Where F is undefined on a bound, an unknown is held this fraction of its step away.</summary>
    private const double AlmostOnBound = 1e-12;

    /// <summary>
    /// A step ascends if Δᵀ·F is positive by more than this fraction of its terms, which rounding cannot explain.
    /// </summary>
    private const double AscentMargin = 1e-3;

    /// <summary>1 for an active lower bound, −1 for an active upper one, and 0 for a free unknown.</summary>
    private readonly LaneTable[] sides = backEnd.NewTables();
    private readonly Snapshot start = new(backEnd);

    /// <summary>The scaling at the start, in which steps and merits are compared.</summary>
    private readonly Lane[][] startSizes = Array.ConvertAll(backEnd.Blocks, block => new Lane[block.Columns]);
    private readonly Lane[][] startRows = Array.ConvertAll(backEnd.Blocks, block => new Lane[block.Columns]);
    private Snapshot? beforeOvershoot;

    /// <summary>The largest natural residual at the last iterate.</summary>
    public double Residual { get; private set; }

    /// <summary>A bound is active if a scaled projection step would reach it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane SideOf(Block block, int i, Lane z, Lane value, Lane scale)
    {
        var size = block.SizeOf(i, z);
        var descent = value / scale;
        var isLower =
            Vector.LessThanOrEqual<double>((z - block.Lower[i]) / size, descent + new Lane(Rounding))
            | block.IsFixed(i);
        var isUpper = Vector.LessThanOrEqual<double>((block.Upper[i] - z) / size, new Lane(Rounding) - descent);
        return Vector.ConditionalSelect(isLower, Lane.One, -Lane.One & isUpper);
    }

    /// <summary>
    /// Moves an evaluated point to a solution: one whose natural residual and whose last correction are within the
    /// tolerance. If it gives up, the point is as it was.
    /// </summary>
    /// <param name="tolerance">The tolerance.</param>
    /// <param name="settings">The settings.</param>
    /// <param name="guess">The sides for the first step, if something better than the point itself can tell.</param>
    /// <param name="mustDescend">Whether to give up when a step goes against −F.</param>
    public bool TrySolve(double tolerance, SolverSettings settings, LaneTable[]? guess = null, bool mustDescend = false)
    {
        start.Save();
        if (Iterate(tolerance, settings, guess, mustDescend) && backEnd.IsFiniteWhenDefined())
        {
            return true;
        }

        start.Restore();
        return false;
    }

    /// <summary>
    /// Whether an evaluated point is a solution to within the rounding errors of its largest entries. That is all that can be
    /// asked where such errors in the data leave the equations without an exact one.
    /// </summary>
    public bool IsSolutionNormwise(double tolerance)
    {
        backEnd.Linearize(maxGrowth: null);
        Residual = backEnd.Measure(MeasureResidual, isNormwise: true).Max(Reduced.Residual);
        return Residual <= tolerance;
    }

    /// <summary>
    /// Puts the unknowns whose bounds are active on them, and moves no other. That ends a solve whose interior point is accurate, where the equations of the free unknowns are too near singular for a step. If the point is then no solution, it is as it was.
    /// </summary>
    public bool TryRoundToBounds(double tolerance)
    {
        start.Save();
        if (RoundToBounds() && IsSolutionNormwise(tolerance))
        {
            return true;
        }

        start.Restore();
        return false;
    }

    /// <summary>False if F is then not finite.</summary>
    public bool RoundToBounds()
    {
        backEnd.Linearize(maxGrowth: null);
        backEnd.Measure(RoundToBounds, isNormwise: true);
        return backEnd.TryEvaluate();
    }

    /// <summary>An unknown goes to its bound if the distance, and not its row, is its natural residual.</summary>
    private static void RoundToBounds(Block block, int group, Workspace workspace)
    {
        var point = block.Point[group];
        var value = block.Value[group];
        var scale = block.ResidualScale[group];
        for (int i = 0; i < point.Length; i++)
        {
            var isActive = Vector.LessThan<double>(
                block.NaturalResidual(i, point[i], value[i], scale[i]),
                Vector.Abs(value[i]) / scale[i]
            );
            point[i] = Vector.ConditionalSelect(isActive, ActiveBound(block, i, side: value[i]), point[i]);
        }
    }

    private static void MeasureResidual(Block block, int group, Workspace workspace)
    {
        var point = block.Point[group];
        var value = block.Value[group];
        var scale = block.ResidualScale[group];
        var largest = Lane.Zero;
        for (int i = 0; i < point.Length; i++)
        {
            largest = Vector.MaxNative(largest, block.NaturalResidual(i, point[i], value[i], scale[i]));
        }

        workspace.Max(Reduced.Residual, largest);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lane ActiveBound(Block block, int i, Lane side) =>
        Vector.ConditionalSelect(Vector.GreaterThan(side, Lane.Zero), block.Lower[i], block.Upper[i]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lane IsFree(Lane side) => Vector.Equals<double>(side, Lane.Zero);

    private bool Iterate(double tolerance, SolverSettings settings, LaneTable[]? guess, bool mustDescend)
    {
        var monitor = new ConvergenceMonitor();
        for (; monitor.Steps < settings.MaxActiveSetIterations; guess = null)
        {
            bool isFirst = monitor.Steps == 0;
            Linearize(isFirst, settings);
            var measured = backEnd.Measure(
                (block, group, workspace) => MeasureAndChoose(block, group, workspace, guess)
            );
            double merit = Math.Sqrt(measured.Sum(Reduced.Merit) / backEnd.Size);
            Residual = measured.Max(Reduced.Residual);
            monitor.RecordPoint(merit, isComparable: guess is null);
            trace?.Iteration("active set", Residual, mu: 0, step: isFirst ? 0 : 1);

            bool isSolved =
                Residual <= tolerance && (Residual <= settings.RoundingResidual || monitor.HasConverged(tolerance));
            bool isWithinNoise = merit <= backEnd.NoiseFloor && monitor.Correction <= NoisyStep * backEnd.NoiseFloor;
            if ((isSolved && guess is null) || isWithinNoise)
            {
                return true;
            }

            bool isActiveSetSteady = !isFirst && measured.Max(Reduced.ActiveSetChange) == 0;
            if (monitor.HasStalled)
            {
                return backEnd.IsAffine && IsSolutionNormwise(tolerance);
            }

            if (FindStep(isActiveSetSteady, tolerance) is not { } step)
            {
                return false;
            }

            bool isFarOff = monitor.Correction > Math.Sqrt(tolerance);
            bool ascends = step.Sum(Reduced.Descent) < -AscentMargin * step.Sum(Reduced.DescentTerms);
            monitor.RecordStep(step.Max(Reduced.Correction), step.Max(Reduced.Step));
            if ((mustDescend && isFarOff && ascends) || monitor.Diverges)
            {
                return false;
            }

            if (monitor.IsSlow && Overshoot * step.Max(Reduced.Magnitude) <= tolerance && IsBracketed(tolerance))
            {
                return true;
            }

            if (!TryMove())
            {
                return false;
            }
        }

        return false;
    }

    private void Linearize(bool isFirst, SolverSettings settings)
    {
        backEnd.Linearize(settings.FreezesScaling ? null : double.PositiveInfinity);
        foreach (var block in isFirst ? backEnd.Blocks : [])
        {
            block.Typical.CopyTo(startSizes[block.Index], 0);
            block.TypicalRows.CopyTo(startRows[block.Index], 0);
        }
    }

    /// <summary>
    /// Reduces the natural residual, and its sum of squares in the start's scaling, and chooses the active set.
    /// </summary>
    private void MeasureAndChoose(Block block, int group, Workspace workspace, LaneTable[]? guess)
    {
        var point = block.Point[group];
        var value = block.Value[group];
        var scale = block.RowScale[group];
        var residualScale = block.ResidualScale[group];
        var side = sides[block.Index][group];
        var first = start.Points[block.Index][group];
        var (sizes, rows) = (startSizes[block.Index], startRows[block.Index]);
        Lane largest = default,
            squares = default,
            isSteady = Lane.AllBitsSet;
        for (int i = 0; i < point.Length; i++)
        {
            largest = Vector.MaxNative(largest, block.NaturalResidual(i, point[i], value[i], residualScale[i]));
            var residual =
                Vector.MinNative(
                    Vector.Abs(value[i]) * sizes[i] / rows[i],
                    block.DistanceToBound(i, point[i], value[i])
                ) / block.AtLeast(i, first[i], sizes[i]);
            squares += residual * residual;
            var chosen = guess is null
                ? SideOf(block, i, point[i], value[i], scale[i])
                : guess[block.Index][group][i] + (Lane.One & block.IsFixed(i));
            isSteady &= Vector.Equals<double>(chosen, side[i]);
            side[i] = chosen;
        }

        workspace.Max(Reduced.Residual, largest);
        workspace.Add(Reduced.Merit, squares);
        workspace.Max(Reduced.ActiveSetChange, Vector.AndNot(Lane.One, isSteady));
    }

    /// <summary>While the active set still changes, an iterative solution need only be rough.</summary>
    private Totals? FindStep(bool isActiveSetSteady, double tolerance)
    {
        const double Exact = 1e-11;
        const double Rough = 1e-2;
        if (isActiveSetSteady && backEnd.IsAffine)
        {
            backEnd.SetRightSide(WriteSystem);
        }
        else
        {
            backEnd.Factorize(WriteSystem);
        }

        double withFactors = backEnd.IsAffine ? Exact : Math.Sqrt(Exact);
        double withoutFactors = isActiveSetSteady ? Math.Sqrt(tolerance) : Rough;
        return backEnd.Solve(MeasureStep, backEnd.IsFactorized ? withFactors : withoutFactors);
    }

    /// <summary>A free unknown has the equation J·Δ = −F, and any other steps to its bound.</summary>
    private void WriteSystem(Block block, int group, Workspace workspace)
    {
        var point = block.Point[group];
        var value = block.Value[group];
        var side = sides[block.Index][group];
        var right = block.Step[group];
        for (int i = 0; i < point.Length; i++)
        {
            workspace.Diagonal[i] = Vector.AndNot(new Lane(double.PositiveInfinity), IsFree(side[i]));
            right[i] = Vector.ConditionalSelect(IsFree(side[i]), -value[i], ActiveBound(block, i, side[i]) - point[i]);
        }
    }

    /// <summary>
    /// Reduces the step's length in the start's scaling, as the tolerance measures it, and over max(1, |x|) alone.
    /// </summary>
    private void MeasureStep(Block block, int group, Workspace workspace)
    {
        var point = block.Point[group];
        var value = block.Value[group];
        var step = block.Step[group];
        var side = sides[block.Index][group];
        var first = start.Points[block.Index][group];
        Lane longest = default,
            correction = default,
            magnitude = default,
            descent = default,
            terms = default;
        for (int i = 0; i < point.Length; i++)
        {
            var move = Vector.Abs(step[i]);
            var inStartScaling = move / block.AtLeast(i, first[i], startSizes[block.Index][i]);
            var ofVariable = (move / Vector.MaxNative(Lane.One, Vector.Abs(point[i]))) & block.IsVariable[i];
            longest = Vector.MaxNative(longest, inStartScaling);
            correction = Vector.MaxNative(correction, Vector.MaxNative(ofVariable, move / block.StepUnit(i, point[i])));
            magnitude = Vector.MaxNative(
                magnitude,
                Vector.ConditionalSelect(block.IsVariable[i], ofVariable, inStartScaling)
            );
            var term = (-step[i] * value[i]) & IsFree(side[i]) & block.IsIndependent[i];
            descent += term;
            terms += Vector.Abs(term);
        }

        workspace.Max(Reduced.Step, longest);
        workspace.Max(Reduced.Correction, correction);
        workspace.Max(Reduced.Magnitude, magnitude);
        workspace.Add(Reduced.Descent, descent);
        workspace.Add(Reduced.DescentTerms, terms);
    }

    private bool TryMove()
    {
        backEnd.Swap();
        backEnd.ForEach((block, group, _) => Move(block, group, heldBack: 0));
        if (backEnd.TryEvaluate())
        {
            return true;
        }

        backEnd.ForEach((block, group, _) => Move(block, group, AlmostOnBound));
        return backEnd.TryEvaluate();
    }

    private void Move(Block block, int group, double heldBack)
    {
        var point = block.Point[group];
        var previous = block.Previous[group];
        var step = block.Step[group];
        var side = sides[block.Index][group];
        for (int i = 0; i < point.Length; i++)
        {
            var target = Vector.ConditionalSelect(
                IsFree(side[i]),
                block.Clamp(i, previous[i] + step[i]),
                ActiveBound(block, i, side[i])
            );
            point[i] = target + heldBack * (previous[i] - target);
        }
    }

    /// <summary>
    /// Where a solution is zero, a row's terms can vanish with it, so that its relative residual never falls. Such rows
    /// are solved if they change sign within the tolerance.
    /// </summary>
    private bool IsBracketed(double tolerance)
    {
        var before = beforeOvershoot ??= new Snapshot(backEnd);
        before.Save();
        backEnd.Swap();
        backEnd.Advance(Overshoot);
        bool isBracketed = backEnd.TryEvaluate() && backEnd.ForEach(FindUnbracketed).Max(Reduced.Failure) == 0;
        before.Restore();
        return isBracketed;

        void FindUnbracketed(Block block, int group, Workspace workspace)
        {
            var earlier = before.Values[block.Index][group];
            for (int i = 0; i < block.Columns; i++)
            {
                var z = block.Point[group][i];
                var value = block.Value[group][i];
                var residual = block.NaturalResidual(
                    i,
                    block.Previous[group][i],
                    earlier[i],
                    block.ResidualScale[group][i]
                );
                var keepsSign = Vector.GreaterThan<double>(Vector.CopySign(Lane.One, earlier[i]) * value, Lane.Zero);
                var isOffBound = Vector.GreaterThan<double>(block.DistanceToBound(i, z, value), Lane.Zero);
                workspace.Max(
                    Reduced.Failure,
                    Lane.One & Vector.GreaterThan<double>(residual, new Lane(tolerance)) & keepsSign & isOffBound
                );
            }
        }
    }
}
