using System.Runtime.CompilerServices;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// Newton's method over both stages, with each unknown either held on a bound or free. From near a solution it ends in
/// a few steps, exactly on the bounds and to the last digits. It has no safeguard but giving up.
/// </summary>
internal sealed class ScenarioFinish(ScenarioSystem system, ScenarioMatrix matrix, Trace? trace = null)
{
    /// <summary>A residual that no further step could lower.</summary>
    private const double Rounding = 1e-13;

    private const int MostSteps = 30;

    /// <summary>It is given up once the residual has failed to halve for this many steps.</summary>
    private const int Patience = 3;

    /// <summary>The last residual that was measured.</summary>
    public double Residual { get; private set; } = 1;

    /// <summary>
    /// Writes the diagonal that holds a group's unknowns on their bounds, and the right side of Newton's step.
    /// </summary>
    public static void Hold(Stage stage, int group, Seat seat)
    {
        var point = stage.Point[group];
        var value = stage.Value[group];
        var scale = stage.Scale[group];
        var right = stage.Step[group];
        for (int i = 0; i < point.Length; i++)
        {
            var (isHeld, bound) = SideOf(stage, i, point[i], value[i], scale[i]);
            var rigid = ScenarioMatrix.Rigid * scale[i] / stage.SizeOf(i, point[i]);
            seat.Diagonal[i] = rigid & isHeld;
            right[i] = Vector.ConditionalSelect(isHeld, rigid * (bound - point[i]), -value[i]);
        }
    }

    /// <summary>
    /// Moves an evaluated point to a solution: one whose residual in every scenario, and whose last correction, are
    /// within the tolerance. If it gives up, the point is as it was.
    /// </summary>
    public bool TrySolve(double tolerance)
    {
        Array.ForEach(system.Stages, stage => stage.Point.CopyTo(stage.Saved));
        system.Linearize();
        double best = double.PositiveInfinity;
        for (int steps = 0, idle = 0; steps < MostSteps && idle < Patience; steps++)
        {
            matrix.Factorize(Hold);
            double correction = matrix.Substitute(Move).Largest;
            if (!double.IsFinite(correction) || !system.TryEvaluate())
            {
                break;
            }

            Residual = ResidualOf(system);
            trace?.Iteration("active set", Residual, mu: 0, step: 1);
            if (Residual <= Math.Min(tolerance, Rounding) || (Residual <= tolerance && correction <= tolerance))
            {
                return true;
            }

            idle = Residual < best / 2 ? 0 : idle + 1;
            best = Math.Min(best, Residual);
        }

        system.Swap();
        system.TryEvaluate();
        return false;
    }

    /// <summary>
    /// Finds the largest natural residual at an evaluated point, in units of the terms that its rows really have. It is
    /// the relative change in the model's numbers that would make the point exact.
    /// </summary>
    public static double ResidualOf(ScenarioSystem system)
    {
        system.Linearize();
        var reading = system.Passes.OverGroups(
            (group, seat) =>
            {
                system.Scale(group, seat);
                NoteResidual(system.Recourse, group, seat);
            }
        );
        system.ScaleFirst();
        return (reading + system.OnFirst(NoteResidual)).Largest;
    }

    /// <summary>A bound holds if the row would push its unknown past it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Lane IsHeld, Lane Bound) SideOf(Stage stage, int i, Lane z, Lane value, Lane scale)
    {
        var push = value / scale * stage.SizeOf(i, z);
        var lower = new Lane(stage.Lower[i]);
        var upper = new Lane(stage.Upper[i]);
        var isLow = Vector.LessThanOrEqual<double>(z - push, lower);
        var isHigh = Vector.GreaterThanOrEqual<double>(z - push, upper);
        return (isLow | isHigh, Vector.ConditionalSelect(isLow, lower, upper));
    }

    /// <summary>
    /// Notes the longest move of a variable, relative as the tolerance is. A multiplier may drift where it is not
    /// unique.
    /// </summary>
    private void Move(Stage stage, int group, Seat seat)
    {
        var point = stage.Point[group];
        var value = stage.Value[group];
        var scale = stage.Scale[group];
        var step = stage.Step[group];
        var longest = Lane.Zero;
        for (int i = 0; i < point.Length; i++)
        {
            var (isHeld, bound) = SideOf(stage, i, point[i], value[i], scale[i]);
            if (system.Conditions.IsVariable(stage.Offset + i))
            {
                var unit = Vector.MaxNative(Vector.Abs(point[i]), new Lane(Math.Min(1, stage.Typical[i])));
                longest = Vector.Max(longest, Vector.Abs(step[i]) / unit);
            }
            point[i] = Vector.ConditionalSelect(isHeld, bound, stage.Clamp(i, point[i] + step[i]));
        }

        seat.Note(default, default, default, longest);
    }

    private static void NoteResidual(Stage stage, int group, Seat seat)
    {
        var point = stage.Point[group];
        var value = stage.Value[group];
        var scale = stage.Scale[group];
        var largest = Lane.Zero;
        for (int i = 0; i < point.Length; i++)
        {
            var room = stage.DistanceToBound(i, point[i], value[i]) / stage.SizeOf(i, point[i]);
            largest = Vector.Max(largest, Vector.MinNative(Vector.Abs(value[i]) / scale[i], room));
        }

        seat.Note(default, default, default, largest);
    }
}
