using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity;

/// <summary>
/// A problem linearized at its solution: a linear complementarity problem, as in Josephy's Newton method. It says where
/// the solution would be if F had another value, with the active set free to change.
/// </summary>
internal sealed class Linearization
{
    /// <summary>A solution is found to this fraction of the residual at its origin, within these limits.</summary>
    private const double Accuracy = 1e-3;

    private const double LeastTolerance = 1e-10;
    private const double MostTolerance = 1e-6;

    private const int MostChordSteps = 3;

    /// <summary>
    /// A small change is followed to this fraction of itself, or to rounding; or by a full solve to this tolerance.
    /// </summary>
    private const double FollowingAccuracy = 1e-7;

    private const double Rounding = 1e-15;
    private const double FollowingTolerance = 1e-12;

    /// <summary>A scaled slack or multiplier below this is zero but for the solver's error.</summary>
    private const double Degenerate = 1e-11;

    private readonly LinearMcp system;
    private readonly McpSolver solved;
    private readonly double[] value;
    private readonly double[] step;

    /// <summary>
    /// Zero for the unknowns that are free at the solution, and infinite for those that are on a bound.
    /// </summary>
    private readonly double[] activeDiagonal;

    private McpSolver? solver;
    private bool hasFactors;

    /// <summary>It borrows the scaling and the matrix of the solver, which must stay at its solution.</summary>
    public Linearization(Mcp of, McpSolver solved)
    {
        this.solved = solved;
        Jacobian = of.Linearize(solved.Current.Point);

        // Products with a block that is not explicit would each take a pass over the samples.
        if (Jacobian.Block?.Order <= DenseBlock.LargestExplicit)
        {
            Jacobian.Block.Entries();
        }

        Scales = ResidualScaling.At(of, Jacobian, solved.Current, solved.Scaling.Typical);
        system = new LinearMcp(of.Lower, of.Upper, of.Pool, Jacobian, [.. solved.Scaling.Typical]);
        value = new double[of.Size];
        step = new double[of.Size];
        activeDiagonal = new double[of.Size];
        for (int i = 0; i < activeDiagonal.Length; i++)
        {
            double z = solved.Current.Point[i];
            activeDiagonal[i] = z == of.Lower[i] || z == of.Upper[i] ? double.PositiveInfinity : 0;
        }
    }

    public Jacobian Jacobian { get; }

    public ResidualScaling Scales { get; }

    /// <summary>
    /// Solves the linearization that has the given value at the given point. False if it has no solution.
    /// </summary>
    public bool Solve(ReadOnlySpan<double> origin, ReadOnlySpan<double> atOrigin, Span<double> solution)
    {
        if (!Kernels.AllFinite(atOrigin))
        {
            return false;
        }

        double residual = Scales.Residual(system.Lower, system.Upper, origin, atOrigin);
        origin.CopyTo(system.Origin.Point);
        atOrigin.CopyTo(system.Origin.Value);
        return TryChords(Accuracy * residual, solution)
            || Solver(StartStrategy.Warm, Math.Clamp(Accuracy * residual, LeastTolerance, MostTolerance), solution);
    }

    /// <summary>The same by the interior point method, whose solution lies on no bound that it need not.</summary>
    public bool SolveFromInside(ReadOnlySpan<double> origin, ReadOnlySpan<double> atOrigin, Span<double> solution)
    {
        origin.CopyTo(system.Origin.Point);
        atOrigin.CopyTo(system.Origin.Value);
        return Solver(StartStrategy.Warm with { TriesActiveSetFirst = false }, LeastTolerance, solution);
    }

    /// <summary>
    /// The solution, to the last digits, once F has changed a little and the bounds have moved. One solve with the
    /// existing factors gives it, unless the active set changes. Null if there is none.
    /// </summary>
    public double[]? Follow(double[] lower, double[] upper, double[] change)
    {
        var at = solved.Current;
        var moved = new LinearMcp(lower, upper, system.Pool, Jacobian, system.KnownSizes);
        double[] z = [.. at.Point];
        at.Point.CopyTo(moved.Origin.Point, 0);
        for (int i = 0; i < z.Length; i++)
        {
            // What the solver left of its residual is dropped, so that only the change moves the solution.
            bool isStronglyActive = activeDiagonal[i] > 0 && system.DistanceToBound(i, z[i], at.Value[i]) == 0;
            moved.Origin.Value[i] = change[i] + (isStronglyActive ? at.Value[i] : 0);
            if (activeDiagonal[i] > 0)
            {
                z[i] = z[i] == system.Lower[i] ? lower[i] : upper[i];
            }
        }

        double before = Scales.Residual(lower, upper, at.Point, moved.Origin.Value);
        double enough = Math.Max(Rounding, FollowingAccuracy * before);
        Factorize();
        moved.Evaluate(z, value);
        if (solved.Matrix.Solve(value, step, fraction: FollowingAccuracy * Accuracy))
        {
            Kernels.Subtract(z, step, z);
            Kernels.Clamp(z, lower, upper);
            moved.Evaluate(z, value);
            if (Scales.Residual(lower, upper, z, value) <= enough)
            {
                return z;
            }
        }

        var afresh = new McpSolver(moved);
        at.Point.CopyTo(z, 0);
        Kernels.Clamp(z, lower, upper);
        return afresh.Solve(z, StartStrategy.Warm, FollowingTolerance) ? afresh.Current.Point : null;
    }

    /// <summary>
    /// The directional derivative of the solution. It solves the linearization over the critical cone (Facchinei and
    /// Pang 2003, section 5.4), which takes one solve with the existing factors unless a bound is only just active.
    /// Null if there is none.
    /// </summary>
    /// <param name="values">F at the solution, also in the rows of unknowns that their bounds fix.</param>
    /// <param name="change">The direction in which the data move.</param>
    public double[]? Derivative(double[] values, DataChange change)
    {
        var cone = CriticalCone(values, change);
        double[] z = new double[system.Size];
        Kernels.Clamp(z, cone.Lower, cone.Upper);
        double[] start = [.. z];
        cone.Evaluate(z, value);
        double enough = FollowingAccuracy * Math.Max(Scaled(value, Scales.Map), Scaled(z, Scales.Point));

        Factorize();
        if (solved.Matrix.Solve(value, step, fraction: FollowingTolerance))
        {
            Kernels.Subtract(z, step, z);
            Kernels.Clamp(z, cone.Lower, cone.Upper);
            cone.Evaluate(z, value);
            if (Scales.Residual(cone.Lower, cone.Upper, z, value) <= Math.Min(enough, MostTolerance))
            {
                return z;
            }
        }

        var afresh = new McpSolver(cone);
        return afresh.Solve(start, StartStrategy.Warm, FollowingTolerance) ? afresh.Current.Point : null;

        static double Scaled(double[] vector, double[] sizes) =>
            Kernels.MaxAbs(Indices.Select(vector.Length, i => sizes[i] > 0 ? vector[i] / sizes[i] : 0));
    }

    /// <summary>The solver's matrix, prepared for something else, and so no longer of use here.</summary>
    public KktSolver LendMatrix()
    {
        hasFactors = false;
        return solved.Matrix;
    }

    /// <summary>
    /// A bound with a multiplier keeps its unknown, one without lets it move inwards, and any other is gone.
    /// </summary>
    private LinearMcp CriticalCone(double[] values, DataChange change)
    {
        double[] z = solved.Current.Point;
        double[] lower = new double[z.Length];
        double[] upper = new double[z.Length];
        for (int i = 0; i < z.Length; i++)
        {
            double near = Degenerate * Math.Max(Math.Abs(z[i]), solved.Scaling.Typical[i]);
            bool isStrong = Math.Abs(values[i]) > Degenerate * solved.Scaling.Row[i];
            lower[i] = z[i] - system.Lower[i] <= near ? change.Lower[i] : double.NegativeInfinity;
            upper[i] = system.Upper[i] - z[i] <= near ? change.Upper[i] : double.PositiveInfinity;
            double held = values[i] > 0 ? lower[i] : upper[i];
            if (isStrong && double.IsFinite(held))
            {
                lower[i] = held;
                upper[i] = held;
            }
        }

        var cone = new LinearMcp(lower, upper, system.Pool, Jacobian, system.KnownSizes);
        change.Value.CopyTo(cone.Origin.Value, 0);
        return cone;
    }

    private bool Solver(StartStrategy strategy, double tolerance, Span<double> solution)
    {
        solver ??= new McpSolver(system);
        solver.Matrix.Reset();
        bool isSolved = solver.Solve(system.Origin.Point, strategy, tolerance);
        solver.Current.Point.CopyTo(solution);
        return isSolved;
    }

    /// <summary>
    /// Chord steps, with the factors of the solution itself. One is exact if the active set stays, and a few serve
    /// where the bounds that change are loosely coupled to the rest.
    /// </summary>
    private bool TryChords(double enough, Span<double> z)
    {
        if (Jacobian.Block is not null || !Factorize())
        {
            return false;
        }

        var matrix = Jacobian.Sparse;
        system.Origin.Point.CopyTo(z);
        system.Origin.Value.CopyTo(value, 0);
        for (int steps = 0; steps < MostChordSteps; steps++)
        {
            if (!solved.Matrix.Solve(value, step, fraction: Accuracy * Accuracy))
            {
                return false;
            }

            for (int i = 0; i < step.Length; i++)
            {
                double diagonalEntry = matrix.Values[matrix.Pattern.Starts[i]];
                bool movesAlone = activeDiagonal[i] > 0 && diagonalEntry > 0;
                z[i] = system.Clamp(i, z[i] - (movesAlone ? value[i] / diagonalEntry : step[i]));
            }

            system.Evaluate(z, value);
            if (Scales.Residual(system.Lower, system.Upper, z, value) <= enough)
            {
                return true;
            }
        }

        return false;
    }

    private bool Factorize()
    {
        if (!hasFactors)
        {
            solved.Scaling.Resize(Jacobian, solved.Current);
            solved.Matrix.Factorize(Jacobian, activeDiagonal, solved.Scaling);
            hasFactors = true;
        }

        return solved.Matrix.IsFactorized;
    }
}
