using Equilibria.Complementarity;
using Equilibria.Complementarity.Scales;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Finds the unknowns that differ between neighbouring solutions. The linear model proposes a direction, and it counts
/// only if a solution of the system itself is found some way along it.
/// </summary>
internal sealed class Uniqueness
{
    /// <summary>How far a neighbour is sought, as a fraction of the unknowns' sizes.</summary>
    private const double Distance = 1e-2;

    /// <summary>A direction is flat if it changes the scaled rows by less than this.</summary>
    private const double Flat = 1e-11;

    /// <summary>A random direction that keeps less than this fraction of its length has no flat part.</summary>
    private const double Vanished = 1e-6;

    /// <summary>An unknown whose part in a direction is below this fraction of the largest does not move.</summary>
    private const double Negligible = 1e-5;

    /// <summary>A bound whose scaled multiplier is below this is only weakly active.</summary>
    private const double WeaklyActive = 1e-10;

    /// <summary>The weight of a proximal step, in scaled units.</summary>
    private const double Anchor = 1e-5;

    private const int MostProximalSteps = 5;

    private const int Rounds = 3;
    private const double Tolerance = 1e-9;

    private readonly KktSystem system;
    private readonly Linearization linearization;
    private readonly Scaling scaling;
    private readonly double[] z;

    /// <summary>
    /// F with what is left of the residual dropped, so that the point solves the linear model exactly.
    /// </summary>
    private readonly double[] activeValues;

    private readonly bool[] differs;

    /// <summary>Such a solution is inside the set of solutions, so no weakly active bound can be left, or blocks a move (Goldman and Tucker 1956).</summary>
    private readonly bool isMaximallyComplementary;

    private Uniqueness(KktSystem system, McpSolver solver, Linearization linearization)
    {
        this.system = system;
        this.linearization = linearization;
        z = solver.Current.Point;
        isMaximallyComplementary = solver.IsMaximallyComplementary;
        scaling = solver.Scaling;
        scaling.Resize(linearization.Jacobian, solver.Current);
        if (!system.IsAffine)
        {
            scaling.EnlargeDefined(linearization.Jacobian, solver.Current, Distance);
        }

        differs = new bool[z.Length];
        activeValues = new double[z.Length];
        for (int i = 0; i < z.Length; i++)
        {
            double value = solver.Current.Value[i];
            bool isActive =
                system.DistanceToBound(i, z[i], value) <= WeaklyActive * scaling.DistanceUnit(i, scaling.Size[i])
                && Math.Abs(value) > WeaklyActive * Math.Min(linearization.Scales.Map[i], scaling.Row[i]);
            activeValues[i] = isActive ? value : 0;
        }
    }

    /// <summary>Positions among the stated variables and then the stated multipliers.</summary>
    public static List<int> Undetermined(KktSystem system, McpSolver solver, Linearization linearization)
    {
        var test = new Uniqueness(system, solver, linearization);
        test.Follow(test.AlongFlat(test.z));
        solver.Undetermined.ForEach(i => test.differs[i] = true);
        if (test.OffWeaklyActiveBounds() is { } inwards)
        {
            test.Follow(inwards);

            // Among solutions that lie evenly around the point, the way to their centre moves no variable.
            Kernels.AddScaled(1, test.z, inwards);
            test.Follow(test.AlongFlat(inwards));
        }
        test.Note(test.WithPrivateSubgradients());

        var conditions = system.Conditions;
        var positions = new List<int>();
        for (int k = 0; k < conditions.Variables + conditions.Multipliers; k++)
        {
            if (test.differs[k < conditions.Variables ? k : conditions.FirstMultiplier + k - conditions.Variables])
            {
                positions.Add(k);
            }
        }

        return positions;
    }

    /// <summary>Whether the free unknowns' Jacobian is singular, to within rounding.</summary>
    public static bool IsSingular(KktSystem system, McpSolver solver, Linearization linearization) =>
        new Uniqueness(system, solver, linearization).FlatDirection(solver.Current.Point) is not null;

    private bool MayLeaveBounds => !isMaximallyComplementary && Indices.Where(z.Length, IsWeaklyActive) is not [];

    private double DistanceToBounds(int i) => Math.Min(z[i] - system.Lower[i], system.Upper[i] - z[i]);

    private bool IsFree(int i) => IsFreeAt(i, z[i]);

    private bool IsFreeAt(int i, double value) =>
        activeValues[i] == 0
        && Math.Min(value - system.Lower[i], system.Upper[i] - value)
            > WeaklyActive * scaling.DistanceUnit(i, scaling.Size[i]);

    private double Length(ReadOnlySpan<double> move)
    {
        double largest = 0;
        for (int i = 0; i < move.Length; i++)
        {
            largest = Math.Max(largest, Math.Abs(move[i]) / scaling.Size[i]);
        }

        return largest;
    }

    /// <summary>
    /// The move to another solution of the linear model, along a flat direction from this one. An idle constraint may
    /// block that direction, so where there is one the model is solved again from some way along it.
    /// </summary>
    private double[]? AlongFlat(double[] solution)
    {
        var flat = FlatDirection(solution);
        if (flat is null || !MayLeaveBounds)
        {
            return flat;
        }

        double[] beside = [.. solution.Select((value, i) => system.Clamp(i, value + Distance * flat[i]))];
        var value = new double[z.Length];
        Kernels.Subtract(beside, z, flat);
        linearization.Jacobian.Multiply(flat, value);
        Kernels.AddScaled(1, activeValues, value);
        return MoveTo(beside, value, fromInside: false);
    }

    private bool IsWeaklyActive(int i) => activeValues[i] == 0 && !IsFree(i) && !system.IsFixed(i);

    /// <summary>
    /// A null vector of the Jacobian of the unknowns that are free at a solution: what is left of a random move once
    /// Newton's method has undone all of it that it can.
    /// </summary>
    private double[]? FlatDirection(double[] at)
    {
        bool[] isFree = Indices.Select(z.Length, i => IsFreeAt(i, at[i]));
        double[] move = new double[z.Length];
        double[] change = new double[z.Length];
        double[] undo = new double[z.Length];
        var random = new RandomSequence(0);
        for (int i = 0; i < z.Length; i++)
        {
            change[i] = isFree[i] ? 0 : double.PositiveInfinity;
            move[i] = isFree[i] ? random.NextProbe() * scaling.Size[i] : 0;
        }

        var matrix = linearization.LendMatrix();
        if (isMaximallyComplementary && linearization.Jacobian.Block is null)
        {
            matrix.Restrict(
                linearization.Jacobian.Sparse.Pattern,
                Indices.Where(z.Length, i => isFree[i]),
                isOnce: true
            );
        }

        matrix.Factorize(linearization.Jacobian, change, scaling);
        matrix.Unrestrict();
        for (int round = 0; round < Rounds; round++)
        {
            linearization.Jacobian.Multiply(move, change);
            if (round > 0 && IsFlat(change, isFree))
            {
                return move;
            }

            matrix.Solve(change, undo, fraction: round == 0 ? Vanished / 100 : 0, enough: Flat / 100);
            Kernels.Subtract(move, undo, move);
            double left = Length(move);
            if (!(left > Vanished))
            {
                return null;
            }

            Kernels.Scale(1 / left, move);
        }

        linearization.Jacobian.Multiply(move, change);
        return IsFlat(change, isFree) ? move : null;
    }

    private bool IsFlat(double[] change, bool[] isFree)
    {
        for (int i = 0; i < z.Length; i++)
        {
            if (isFree[i] && Math.Abs(change[i]) > Flat * scaling.Row[i])
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// A weakly active bound has a multiplier of zero. The interior point method leaves any such bound that it can.
    /// </summary>
    private double[]? OffWeaklyActiveBounds() => MayLeaveBounds ? MoveTo(z, activeValues, fromInside: true) : null;

    /// <summary>
    /// Players who share a kink were all given the same subgradient of it, but each may have its own.
    /// </summary>
    private double[]? WithPrivateSubgradients()
    {
        var conditions = system.Conditions;
        if (conditions.Model.Players.Length < 2 || conditions.KinkVariables.Count == 0)
        {
            return null;
        }

        var matrix = linearization.Jacobian.Sparse;
        double[] tilted = [.. activeValues];
        for (int i = 0; i < conditions.FirstMultiplier; i++)
        {
            int owner = conditions.Model.Variables[i].Owner;
            for (int k = matrix.Pattern.Starts[i]; k < matrix.Pattern.Starts[i + 1] && owner >= 0; k++)
            {
                int j = matrix.Pattern.Columns[k];
                if (!conditions.IsSubgradientWeight(j) || !IsFree(j))
                {
                    continue;
                }

                double tilt = new RandomSequence(owner).Split(j).NextProbe();
                tilted[i] += matrix.Values[k] * Distance * DistanceToBounds(j) * tilt;
            }
        }

        var move = tilted.AsSpan().SequenceEqual(activeValues) ? null : MoveTo(z, tilted, fromInside: false);
        move?.AsSpan(conditions.FirstMultiplier).Clear();
        return move is not null && Length(move) > Vanished * Distance ? move : null;
    }

    /// <summary>The move from the point to a solution of the linear model that has a value at an origin.</summary>
    private double[]? MoveTo(double[] origin, double[] value, bool fromInside)
    {
        var move = new double[z.Length];
        if (
            !(
                fromInside
                    ? linearization.SolveFromInside(origin, value, move)
                    : linearization.Solve(origin, value, move)
            )
        )
        {
            return null;
        }

        Kernels.Subtract(move, z, move);
        return Length(move) > Vanished * Distance ? move : null;
    }

    /// <summary>
    /// Where F is nonlinear, a flat direction may be flat at this one point, as that of x⁴ is. So the system is solved
    /// again from beside it.
    /// </summary>
    private void Follow(double[]? move)
    {
        if (move is null || system.IsNonsmooth || IsStraight(move))
        {
            Note(move);
            return;
        }

        double length = Length(move);
        double fraction = Distance / length;
        for (int i = 0; i < z.Length; i++)
        {
            if (Moves(move, i, length))
            {
                fraction = Math.Min(fraction, system.DistanceToBound(i, z[i], -move[i]) / Math.Abs(move[i]) / 2);
            }
        }

        var beside = new double[z.Length];
        for (int i = 0; i < z.Length; i++)
        {
            beside[i] = system.Clamp(i, z[i] + fraction * move[i]);
        }

        if (NearestSolution(beside, fraction * length) is not { } neighbour)
        {
            return;
        }

        for (int i = 0; i < z.Length; i++)
        {
            differs[i] |= Moves(move, i, length) && Math.Abs(neighbour[i] - z[i]) > fraction * Math.Abs(move[i]) / 10;
        }
    }

    /// <summary>Whether F is affine along a move, so that the linear model is exact.</summary>
    private bool IsStraight(double[] move)
    {
        double length = Length(move);
        for (int i = 0; i < z.Length && system.NonlinearColumns is { } isNonlinear; i++)
        {
            if (isNonlinear[i] && Moves(move, i, length))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// By proximal steps, since Newton's own would slide along a valley of solutions. Null unless they come to rest,
    /// beside a move of this length.
    /// </summary>
    private double[]? NearestSolution(double[] point, double length)
    {
        var proximal = new ProximalMcp(system);
        for (int i = 0; i < system.FirstDefined; i++)
        {
            proximal.Weights[i] = Anchor * scaling.Row[i] / scaling.Size[i];
        }

        var steps = new McpSolver(proximal);
        var last = new double[z.Length];
        for (int step = 0; step < MostProximalSteps; step++)
        {
            point.CopyTo(proximal.Centre, 0);
            if (!steps.Solve(point, StartStrategy.Warm with { RequiresDescent = false }, Tolerance))
            {
                return null;
            }

            Kernels.Subtract(steps.Current.Point, point, last);
            steps.Current.Point.CopyTo(point, 0);
            if (Length(last) <= Vanished * length)
            {
                return point;
            }
        }

        return null;
    }

    private void Note(double[]? move)
    {
        double length = move is null ? 0 : Length(move);
        for (int i = 0; i < z.Length && move is not null; i++)
        {
            differs[i] |= Moves(move, i, length);
        }
    }

    private bool Moves(double[] move, int i, double length) =>
        Math.Abs(move[i]) > Negligible * length * scaling.Size[i];
}
