using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Scales;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;

namespace Equilibria.Verification.BestResponse;

/// <summary>
/// Tests the second-order necessary condition at a stationary point (Nocedal and Wright 2006, theorem 12.5). It seeks a
/// direction d that keeps the active constraints, with dᵀHd &lt; 0 for the Hessian H of the Lagrangian. Inverse
/// iteration, d ← (H + ρD)⁻¹ρD·d on that subspace, lengthens d only if there is one. The shift ρ falls from where H +
/// ρD is diagonally dominant, so that each eigenvalue is met by a shift of about its size.
/// </summary>
internal sealed class NegativeCurvature
{
    private const double FirstShift = 2;

    /// <summary>
    /// Curvature below this fraction of a row's terms cannot be told from the error of the multipliers.
    /// </summary>
    private const double LeastShift = 1e-7;

    /// <summary>
    /// With shifts this far apart, one of them lengthens a direction of negative curvature by a third at each
    /// iteration.
    /// </summary>
    private const double ShiftRatio = 4;
    private const int IterationsPerShift = 12;

    /// <summary>
    /// An iteration that leaves less than this fraction of d shows that every eigenvalue is far above the shift.
    /// </summary>
    private const double Vanishing = 0.1;

    /// <summary>Far above the error of a solve.</summary>
    private const double LeastGrowth = 1e-4;

    /// <summary>The proximal weight that holds the variables at the point, while their multipliers are found.</summary>
    private const double HoldingWeight = 1e3;
    private const double Tolerance = 1e-9;

    private readonly KktSystem system;
    private readonly McpSolver solver;
    private readonly Jacobian jacobian;

    /// <summary>D, which is zero but for the variables that are free.</summary>
    private readonly double[] metric;
    private readonly double[] direction;

    private NegativeCurvature(KktSystem system, McpSolver solver)
    {
        this.system = system;
        this.solver = solver;
        var at = new Iterate(system.Size);
        solver.Current.Point.CopyTo(at.Point, 0);
        system.Evaluate(at.Point, at.Value);
        jacobian = system.Linearize(at.Point);
        var scaling = solver.Scaling;
        scaling.Measure(jacobian, at);
        metric = Indices.Select(system.Size, i =>
            i < system.Variables && IsFree(i) ? scaling.Row[i] / scaling.Size[i] : 0
        );
        var random = new RandomSequence(0);
        direction = Indices.Select(system.Size, i => metric[i] > 0 ? scaling.Size[i] * random.NextProbe() : 0);
    }

    /// <summary>
    /// For the conditions of players who do not interact, which are symmetric. Null if no direction is found.
    /// </summary>
    public static double[]? At(KktSystem system, double[] x) =>
        WithMultipliers(system, x) is { } solver ? new NegativeCurvature(system, solver).Search() : null;

    private static McpSolver? WithMultipliers(KktSystem system, double[] x)
    {
        var at = new Iterate(system.Size);
        system.Extend(x).CopyTo(at.Point, 0);
        if (!system.TryEvaluate(at))
        {
            return null;
        }

        var scaling = new Scaling(system);
        scaling.Begin();
        scaling.Measure(system.Linearize(at.Point), at);
        var held = new ProximalMcp(system);
        for (int i = 0; i < x.Length; i++)
        {
            held.Centre[i] = x[i];
            held.Weights[i] = HoldingWeight * scaling.Row[i] / scaling.Size[i];
        }

        var solver = new McpSolver(held);
        return solver.Solve(at.Point, StartStrategy.Warm with { RequiresDescent = false }, Tolerance) ? solver : null;
    }

    private bool IsFree(int i) =>
        solver.Current.Point[i] > system.Lower[i] && solver.Current.Point[i] < system.Upper[i];

    private double[]? Search()
    {
        double growth = 1;
        for (double shift = FirstShift; shift >= LeastShift && growth > Vanishing; shift /= ShiftRatio)
        {
            double[] diagonal = Indices.Select(system.Size, i =>
                IsFree(i) ? shift * metric[i] : double.PositiveInfinity
            );
            solver.Matrix.Factorize(jacobian, diagonal, solver.Scaling);
            for (int iteration = 0; iteration < IterationsPerShift; iteration++)
            {
                growth = Iterate(shift);
            }

            if (growth > 1 + LeastGrowth)
            {
                return direction[..system.Variables];
            }
        }

        return null;
    }

    /// <summary>Returns the factor by which d has grown in the norm of D; zero if nothing is left of it.</summary>
    private double Iterate(double shift)
    {
        double before = Norm();
        double[] right = Indices.Select(system.Size, i => shift * metric[i] * direction[i] / before);
        return before > 0 && solver.Matrix.Solve(right, direction, fraction: Tolerance) ? Norm() : 0;
    }

    private double Norm() => Kernels.Norm(Indices.Select(system.Size, i => Math.Sqrt(metric[i]) * direction[i]));
}
