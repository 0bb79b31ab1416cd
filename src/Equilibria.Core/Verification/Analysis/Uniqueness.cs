using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Finds the unknowns that differ between neighbouring solutions. The linear model proposes a direction, and it counts
/// only if a solution of the system itself is found some way along it.
/// </summary>
internal sealed class Uniqueness
{
    /// <summary>How far a neighbour is sought, as a share of the unknowns' sizes.</summary>
    private const double Distance = 1e-2;

    /// <summary>A direction is flat if it changes the scaled rows by less than this.</summary>
    private const double Flat = 1e-11;

    /// <summary>A random direction that keeps less than this share of its length has no flat part.</summary>
    private const double Vanished = 1e-6;

    /// <summary>An unknown whose part in a direction is below this share of the largest does not move.</summary>
    private const double Negligible = 1e-5;

    /// <summary>A strict residual below this is no push against a bound.</summary>
    private const double NoPush = 1e-10;

    /// <summary>The weight of a proximal step, in scaled units.</summary>
    private const double Anchor = 1e-5;

    private const int MostProximalSteps = 5;

    private const int Rounds = 3;
    private const double Tolerance = 1e-9;

    private readonly KktSystem system;
    private readonly Linearization model;
    private readonly Scaling scaling;
    private readonly double[] z;

    /// <summary>
    /// H with what is left of the residual dropped, so that the point solves the linear model exactly.
    /// </summary>
    private readonly double[] pushes;

    private readonly bool[] differs;

    private Uniqueness(KktSystem system, McpSolver solver, Linearization model)
    {
        this.system = system;
        this.model = model;
        z = solver.Current.Point;
        scaling = solver.Scaling;
        scaling.Resize(model.Jacobian, solver.Current);
        if (!system.IsAffine)
        {
            scaling.EnlargeDefined(model.Jacobian, solver.Current, Distance);
        }

        differs = new bool[z.Length];
        pushes = new double[z.Length];
        for (int i = 0; i < z.Length; i++)
        {
            double value = solver.Current.Value[i];
            bool isHeld =
                system.DistanceToBound(i, z[i], value) <= NoPush * scaling.RoomUnit(i, scaling.Size[i])
                && Math.Abs(value) > NoPush * Math.Min(model.Scales.Map[i], scaling.Row[i]);
            pushes[i] = isHeld ? value : 0;
        }
    }

    /// <summary>Positions among the stated variables and then the stated multipliers.</summary>
    public static List<int> Undetermined(KktSystem system, McpSolver solver, Linearization model)
    {
        var test = new Uniqueness(system, solver, model);
        test.Follow(test.AlongFlat(test.z));
        if (test.OffIdleBounds() is { } inwards)
        {
            test.Follow(inwards);

            // Among solutions that lie evenly around the point, the way to their centre moves no variable.
            Kernels.AddScaled(1, test.z, inwards);
            test.Follow(test.AlongFlat(inwards));
        }
        test.Note(test.WithPrivateSlopes());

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
    public static bool IsSingular(KktSystem system, McpSolver solver, Linearization model) =>
        new Uniqueness(system, solver, model).FlatDirection(solver.Current.Point) is not null;

    private bool HasIdleBounds =>
        Indices.Where(z.Length, i => pushes[i] == 0 && !IsFree(i) && !system.IsFixed(i)) is not [];

    private double RoomOf(int i) => Math.Min(z[i] - system.Lower[i], system.Upper[i] - z[i]);

    private bool IsFree(int i) => IsFreeAt(i, z[i]);

    private bool IsFreeAt(int i, double value) =>
        pushes[i] == 0
        && Math.Min(value - system.Lower[i], system.Upper[i] - value) > NoPush * scaling.RoomUnit(i, scaling.Size[i]);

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
        if (flat is null || !HasIdleBounds)
        {
            return flat;
        }

        double[] beside = [.. solution.Select((value, i) => system.Clamp(i, value + Distance * flat[i]))];
        var value = new double[z.Length];
        Kernels.Subtract(beside, z, flat);
        model.Jacobian.Multiply(flat, value);
        Kernels.AddScaled(1, pushes, value);
        return MoveTo(beside, value, fromInside: false);
    }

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

        var matrix = model.LendMatrix();
        matrix.Prepare(model.Jacobian, change, scaling);
        for (int round = 0; round < Rounds; round++)
        {
            model.Jacobian.Multiply(move, change);
            if (round > 0 && IsFlat(change, isFree))
            {
                return move;
            }

            matrix.Solve(change, undo, share: round == 0 ? Vanished / 100 : 0, enough: Flat / 100);
            Kernels.Subtract(move, undo, move);
            double left = Length(move);
            if (!(left > Vanished))
            {
                return null;
            }

            Kernels.Scale(1 / left, move);
        }

        model.Jacobian.Multiply(move, change);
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
    /// A bound may hold an unknown that nothing pushes against it. The interior point method leaves any such bound that
    /// it can.
    /// </summary>
    private double[]? OffIdleBounds() => HasIdleBounds ? MoveTo(z, pushes, fromInside: true) : null;

    /// <summary>Players who share a kink were all given the same slope on it, but each may have its own.</summary>
    private double[]? WithPrivateSlopes()
    {
        var conditions = system.Conditions;
        if (conditions.Model.Players.Length < 2 || conditions.KinkVariables.Count == 0)
        {
            return null;
        }

        var matrix = model.Jacobian.Sparse;
        double[] tilted = [.. pushes];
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
                tilted[i] += matrix.Values[k] * Distance * RoomOf(j) * tilt;
            }
        }

        var move = tilted.AsSpan().SequenceEqual(pushes) ? null : MoveTo(z, tilted, fromInside: false);
        move?.AsSpan(conditions.FirstMultiplier).Clear();
        return move is not null && Length(move) > Vanished * Distance ? move : null;
    }

    /// <summary>The move from the point to a solution of the linear model that has a value at an origin.</summary>
    private double[]? MoveTo(double[] origin, double[] value, bool fromInside)
    {
        var move = new double[z.Length];
        if (!(fromInside ? model.SolveFromInside(origin, value, move) : model.Solve(origin, value, move)))
        {
            return null;
        }

        Kernels.Subtract(move, z, move);
        return Length(move) > Vanished * Distance ? move : null;
    }

    /// <summary>
    /// Where H is curved, a flat direction may be flat at this one point, as that of x⁴ is. So the system is solved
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
        double share = Distance / length;
        for (int i = 0; i < z.Length; i++)
        {
            if (Moves(move, i, length))
            {
                share = Math.Min(share, system.DistanceToBound(i, z[i], -move[i]) / Math.Abs(move[i]) / 2);
            }
        }

        var beside = new double[z.Length];
        for (int i = 0; i < z.Length; i++)
        {
            beside[i] = system.Clamp(i, z[i] + share * move[i]);
        }

        if (NearestSolution(beside, share * length) is not { } neighbour)
        {
            return;
        }

        for (int i = 0; i < z.Length; i++)
        {
            differs[i] |= Moves(move, i, length) && Math.Abs(neighbour[i] - z[i]) > share * Math.Abs(move[i]) / 10;
        }
    }

    /// <summary>Whether H is affine along a move, so that the linear model is exact.</summary>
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
        var anchored = new ProximalMcp(system);
        for (int i = 0; i < system.FirstDefined; i++)
        {
            anchored.Weights[i] = Anchor * scaling.Row[i] / scaling.Size[i];
        }

        var steps = new McpSolver(anchored);
        var last = new double[z.Length];
        for (int step = 0; step < MostProximalSteps; step++)
        {
            point.CopyTo(anchored.Centre, 0);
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
