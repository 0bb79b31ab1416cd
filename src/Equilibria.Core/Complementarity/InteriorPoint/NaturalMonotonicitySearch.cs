using Equilibria.LinearAlgebra;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity.InteriorPoint;

/// <summary>
/// A line search by Deuflhard's natural monotonicity test (Deuflhard 2004, section 3.3). It sets the step that the same
/// factors would take from a trial point against this one. Unlike a test on the residual, that does not depend on the
/// rows' scales.
/// </summary>
internal sealed class NaturalMonotonicitySearch(KktBackEnd backEnd, LogBarrier[] barriers)
{
    /// <summary>No step moves an unknown in which F is nonlinear by more than this many times its size.</summary>
    private const double TrustRadius = 10;
    private const int MaxHalvings = 30;

    /// <summary>The next step is only compared with this one, so two digits of it are enough.</summary>
    private const double NextStepAccuracy = 0.01;

    /// <summary>
    /// The next step goes the same way if the cosine between the two is above this, and the entries that turn back
    /// weigh less than this fraction of the others.
    /// </summary>
    private const double SameWayCosine = 0.5;
    private const double MaxOpposed = 0.05;

    /// <summary>Near a simple root the next step is far shorter than this fraction of a full one.</summary>
    private const double SlowContraction = 0.3;

    private readonly LaneTable[] direction = backEnd.NewTables();
    private readonly LaneTable[] startValues = backEnd.NewTables();

    /// <summary>J·Δ.</summary>
    private readonly LaneTable[] linearChange = backEnd.NewTables();

    /// <summary>
    /// Moves the point from the previous one along the step, and returns the step length; 0 if there is none.
    /// </summary>
    /// <param name="longest">The length to try first, at most 1.</param>
    /// <param name="extendsTo">The length to which a full step may be extended.</param>
    /// <param name="followsFlow">
    /// Whether the next step may be longer than this one, provided that it goes the same way.
    /// </param>
    /// <param name="noise">The scaled length below which a step is only the error of the linear solver.</param>
    public double Find(double longest, double extendsTo, bool followsFlow, double noise)
    {
        double trusted = TrustRadius / backEnd.ForEach(Remember).Max(Reduced.Step);
        backEnd.Multiply(direction, linearChange);
        double length = Math.Min(longest, trusted);
        var next = Try(length, noise);
        for (int halvings = 0; !next.Accepts(length, followsFlow) && length > 0; halvings++)
        {
            length = halvings < MaxHalvings ? length / 2 : 0;
            next = length > 0 ? Try(length, noise) : next;
        }

        bool isFarOff = length == 1 && next.GoesSameWay && next.Contraction > SlowContraction;
        length = isFarOff ? Extend(Math.Min(trusted, extendsTo), noise) : length;
        Array.ForEach(backEnd.Blocks, block => direction[block.Index].CopyTo(block.Step));
        return length;
    }

    private void Remember(Block block, int group, Workspace workspace)
    {
        var step = block.Step[group];
        var from = block.Previous[group];
        step.CopyTo(direction[block.Index][group]);
        block.Value[group][..step.Length].CopyTo(startValues[block.Index][group]);
        var longest = Lane.Zero;
        for (int i = 0; i < step.Length; i++)
        {
            longest = Vector.MaxNative(
                longest,
                (Vector.Abs(step[i]) / block.StepUnit(i, from[i])) & block.IsNonlinear[i]
            );
        }

        workspace.Max(Reduced.Step, longest);
    }

    /// <summary>
    /// On an exponential, Newton's steps all have one length however far there is to go. So the step is doubled for as
    /// long as the next would go the same way.
    /// </summary>
    private double Extend(double limit, double noise)
    {
        double length = 1;
        while (2 * length <= limit && Try(2 * length, noise).GoesSameWay)
        {
            length *= 2;
        }

        return TryMove(length) ? length : 0;
    }

    private bool TryMove(double length)
    {
        backEnd.Advance(length, direction);
        return backEnd.TryEvaluate(updatesDefined: true);
    }

    private NextStep Try(double length, double noise)
    {
        if (!TryMove(length))
        {
            return NextStep.Undefined;
        }

        backEnd.SetRightSide((block, group, _) => WriteLinearizationError(block, group, length));
        if (
            backEnd.Solve((block, group, workspace) => Compare(block, group, workspace, length), NextStepAccuracy)
            is not { } totals
        )
        {
            return NextStep.Undefined;
        }

        double before = totals.Sum(Reduced.Step);
        double after = totals.Sum(Reduced.Correction);
        double aligned = totals.Sum(Reduced.Aligned);
        bool goesSameWay =
            totals.Sum(Reduced.Opposed) < MaxOpposed * aligned && aligned > SameWayCosine * Math.Sqrt(before * after);
        return new(after <= noise * noise ? 0 : Math.Sqrt(after / before), goesSameWay);
    }

    /// <summary>F(z) + α·J·Δ − F(z + α·Δ).</summary>
    private void WriteLinearizationError(Block block, int group, double length)
    {
        var right = block.Step[group];
        var start = startValues[block.Index][group];
        var change = linearChange[block.Index][group];
        var value = block.Value[group];
        for (int i = 0; i < right.Length; i++)
        {
            right[i] = start[i] + length * change[i] - value[i];
        }
    }

    /// <summary>The next step is the rest of this one, plus the correction for the linearization's error.</summary>
    private void Compare(Block block, int group, Workspace workspace, double length)
    {
        var step = direction[block.Index][group];
        var correction = block.Step[group];
        var from = block.Previous[group];
        var scale = block.RowScale[group];
        barriers[block.Index].WriteDiagonal(group, workspace.Scratch);
        for (int i = 0; i < step.Length; i++)
        {
            var weight =
                (Lane.One / block.StepUnit(i, from[i]) + workspace.Scratch[i] / scale[i]) & block.IsIndependent[i];
            var now = weight * step[i];
            var next = weight * ((1 - length) * step[i] + correction[i]);
            workspace.Add(Reduced.Step, now * now);
            workspace.Add(Reduced.Correction, next * next);
            workspace.Add(Reduced.Aligned, Vector.MaxNative(Lane.Zero, now * next));
            workspace.Add(Reduced.Opposed, Vector.MaxNative(Lane.Zero, -now * next));
        }
    }

    /// <summary>The length of the next step over that of this one, and whether it would go the same way.</summary>
    private readonly record struct NextStep(double Contraction, bool GoesSameWay)
    {
        public static NextStep Undefined => new(double.PositiveInfinity, GoesSameWay: false);

        /// <summary>An affine F would leave 1 − α. A quarter of that gain is asked for.</summary>
        public bool Accepts(double length, bool followsFlow) =>
            Contraction <= 1 - length / 4 || (followsFlow && GoesSameWay);
    }
}
