using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// Newton's method with each unknown either held on a bound or free, chosen afresh at each step. Near a solution it
/// ends in a few steps, exactly on the bounds and to the last digits. It has no safeguard but giving up.
/// </summary>
internal sealed class ActiveSetNewton(Mcp system, KktSolver matrix, Scaling scaling, Trace? trace)
{
    /// <summary>A residual that no further step could lower.</summary>
    private const double Rounding = 2e-15;

    /// <summary>At a root of multiplicity m the error falls by only (m − 1)/m in a step.</summary>
    private const int MostSteps = 400;

    /// <summary>On a staircase, steps stay up to this many times as long as its scaled noise.</summary>
    private const double GrainsInStep = 30;

    /// <summary>A root is bracketed by going this many steps past it.</summary>
    private const double Overshoot = 100;

    /// <summary>Where H is undefined on a bound, an unknown is held this share of its distance away.</summary>
    private const double AlmostOnBound = 1e-12;

    private readonly Side[] sides = new Side[system.Size];
    private readonly double[] firstSizes = new double[system.Size];
    private readonly double[] firstRows = new double[system.Size];
    private readonly double[] diagonal = new double[system.Size];
    private readonly double[] right = new double[system.Size];
    private readonly double[] step = new double[system.Size];
    private readonly double[] toBounds = new double[system.Size];
    private readonly Iterate trial = new(system.Size);

    /// <summary>The Jacobian at the last iterate, at which the units have been measured too.</summary>
    public Jacobian Jacobian { get; private set; } = null!;

    /// <summary>
    /// Moves an evaluated iterate to a solution: a point whose strict residual, and whose last correction, are both
    /// within the tolerance. If it gives up, the iterate is spoiled.
    /// </summary>
    /// <param name="at">The iterate.</param>
    /// <param name="guess">The sides for the first step, if something better than the point itself can tell.</param>
    /// <param name="tolerance">The tolerance.</param>
    /// <param name="requiresDescent">Whether to give up when a step goes against H.</param>
    public bool Solve(Iterate at, Side[]? guess, double tolerance, bool requiresDescent)
    {
        var course = new ConvergenceMonitor();
        while (course.Steps < MostSteps)
        {
            bool isFirst = course.Steps == 0;
            bool followsGuess = isFirst && guess is not null;
            Measure(at, isFirst);
            double merit = Merit(at);
            course.Arrive(merit, isFairMark: !followsGuess);
            double residual = scaling.StrictResidual(Jacobian, at);
            trace?.Iteration("active set", residual, mu: 0, step: isFirst ? 0 : 1);
            bool isSolved = residual <= tolerance && (residual <= Rounding || course.IsAtRest(tolerance));
            bool isOnStaircase = merit <= system.NoiseFloor && course.Correction <= GrainsInStep * system.NoiseFloor;
            if ((isSolved && !followsGuess) || isOnStaircase)
            {
                return true;
            }

            if (course.IsStuck || !FindStep(at, followsGuess ? guess : null, isFirst, tolerance))
            {
                return false;
            }

            if (requiresDescent && course.Correction > Math.Sqrt(tolerance) && Climbs())
            {
                return false;
            }

            course.Depart(scaling.Length(step, at.Point), FirstLength());
            if (course.IsAstray)
            {
                return false;
            }

            if (course.IsSlow && IsBracketed(at, tolerance))
            {
                return true;
            }

            if (!Move(at))
            {
                return false;
            }
        }

        return false;
    }

    private void Measure(Iterate at, bool isFirst)
    {
        Jacobian = system.Linearize(at.Point);
        scaling.Measure(Jacobian, at);
        if (isFirst)
        {
            scaling.Size.CopyTo(firstSizes, 0);
            scaling.Row.CopyTo(firstRows, 0);
        }
    }

    /// <summary>While the sides still change, an iterative solution need only be rough.</summary>
    private double Forcing(bool sidesAreSteady, double tolerance)
    {
        const double Exact = 1e-11;
        const double Rough = 1e-2;
        if (matrix.IsFactorized)
        {
            return system.IsAffine ? Exact : Math.Sqrt(Exact);
        }

        return sidesAreSteady ? Math.Sqrt(tolerance) : Rough;
    }

    /// <summary>
    /// The natural residual's root mean square, in the units of the first step, so that steps can be compared.
    /// </summary>
    private double Merit(Iterate at)
    {
        double squares = 0;
        for (int i = 0; i < step.Length; i++)
        {
            double residual = Math.Min(
                Math.Abs(at.Value[i]) / firstRows[i],
                system.DistanceToBound(i, at.Point[i], at.Value[i]) / firstSizes[i]
            );
            squares += residual * residual;
        }

        return Math.Sqrt(squares / step.Length);
    }

    private double FirstLength()
    {
        double largest = 0;
        for (int i = 0; i < step.Length; i++)
        {
            largest = Math.Max(largest, Math.Abs(step[i]) / firstSizes[i]);
        }

        return largest;
    }

    /// <summary>Chooses the sides, and the moves to the bounds. Returns how many sides changed.</summary>
    private int Choose(Iterate at, Side[]? guess)
    {
        int changed = 0;
        for (int i = 0; i < sides.Length; i++)
        {
            var side = system.IsFixed(i) ? Side.Lower : guess?[i] ?? SideOf(at, i);
            changed += side == sides[i] ? 0 : 1;
            sides[i] = side;
            diagonal[i] = side == Side.Free ? 0 : double.PositiveInfinity;
            toBounds[i] = side == Side.Free ? 0 : BoundOf(i) - at.Point[i];
        }

        return changed;
    }

    /// <summary>
    /// A bound holds if the row would push its unknown past it, or if it lies there and only noise pulls it away.
    /// </summary>
    private Side SideOf(Iterate at, int i)
    {
        double push = at.Value[i] / scaling.Row[i];

        if ((at.Point[i] - system.Lower[i]) / scaling.Size[i] <= push + Rounding)
        {
            return Side.Lower;
        }

        return (system.Upper[i] - at.Point[i]) / scaling.Size[i] <= Rounding - push ? Side.Upper : Side.Free;
    }

    private double BoundOf(int i) => sides[i] == Side.Lower ? system.Lower[i] : system.Upper[i];

    private bool FindStep(Iterate at, Side[]? guess, bool isFirst, double tolerance)
    {
        bool sidesAreSteady = Choose(at, guess) == 0 && !isFirst;
        if (!(sidesAreSteady && system.IsAffine))
        {
            matrix.Prepare(Jacobian, diagonal, scaling);
        }

        Jacobian.Multiply(toBounds, right);
        Kernels.Combine(-1, right, -1, at.Value, right);
        bool isFinite = matrix.Solve(right, step, Forcing(sidesAreSteady, tolerance));
        Kernels.AddScaled(1, toBounds, step);
        return isFinite;
    }

    /// <summary>
    /// Whether the free unknowns' step goes against H by more than rounding explains. Where H is monotone it never
    /// does.
    /// </summary>
    private bool Climbs()
    {
        const double Margin = 1e-3;
        double product = 0;
        double terms = 0;
        for (int i = 0; i < system.FirstDefined; i++)
        {
            double term = sides[i] == Side.Free ? step[i] * right[i] : 0;
            product += term;
            terms += Math.Abs(term);
        }

        return product < -Margin * terms;
    }

    private bool Move(Iterate at)
    {
        for (int i = 0; i < step.Length; i++)
        {
            trial.Point[i] = sides[i] == Side.Free ? system.Clamp(i, at.Point[i] + step[i]) : BoundOf(i);
        }

        if (!system.TryEvaluate(trial))
        {
            Kernels.Blend(trial.Point, at.Point, AlmostOnBound, trial.Point);
            if (!system.TryEvaluate(trial))
            {
                return false;
            }
        }

        trial.CopyTo(at);
        return true;
    }

    /// <summary>
    /// Where a solution is zero, a row's terms can vanish with it, so that its relative residual never falls. Such rows
    /// are solved if they change sign within the tolerance.
    /// </summary>
    private bool IsBracketed(Iterate at, double tolerance)
    {
        for (int i = 0; i < step.Length; i++)
        {
            double size = i < system.Variables ? Math.Max(1, Math.Abs(at.Point[i])) : firstSizes[i];
            if (Overshoot * Math.Abs(step[i]) > tolerance * size)
            {
                return false;
            }

            trial.Point[i] = system.Clamp(i, at.Point[i] + Overshoot * step[i]);
        }

        if (!system.TryEvaluate(trial))
        {
            return false;
        }

        for (int i = 0; i < step.Length; i++)
        {
            bool turns =
                Math.Sign(trial.Value[i]) != Math.Sign(at.Value[i])
                || system.DistanceToBound(i, trial.Point[i], trial.Value[i]) == 0;
            if (scaling.StrictResidual(at, i) > tolerance && !turns)
            {
                return false;
            }
        }

        return true;
    }
}
