using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Newton;

/// <summary>
/// Whatever a model's convex constraints cut out, when it has no shape with a formula. A projection is a Newton solve,
/// and it allocates.
/// </summary>
internal sealed class ConvexRegion(Problem problem) : FeasibleSet(problem.Lower, problem.Upper)
{
    private const double Tolerance = 1e-10;
    private const double AcceptedResidual = 1e-8;
    private const int MostSteps = 300;
    private const int LargestCheap = 10;

    internal override string Kind => "general convex set";

    internal override bool ProjectsBySolving => true;

    internal override bool IsCostly => Dimension > LargestCheap;

    internal override void Project(Span<double> x, Span<double> scratch)
    {
        double[] target = [.. x];
        Kernels.Clamp(x, Lower, Upper);
        var run = new Run(problem, new SolveOptions { Threads = 1 });
        var system = new KktSystem(run, new Pull(target));
        if (!Kernels.AllFinite(target) || system.IsFeasible(system.Extend(x)) || TrySolve(system, x))
        {
            return;
        }

        // The constraints may be undefined where the point lies, as log(x) is at 0. From inside the set they are not,
        // and if that fails too, a point of the set is still better than one outside it.
        Feasibility.Restore(run, run.Start);
        run.Start.CopyTo(x);
        TrySolve(system, x);
    }

    private static bool TrySolve(KktSystem system, Span<double> x)
    {
        var path = new PathFollower(system, Tolerance);
        path.Start(system.Extend(x), PathFollower.Cold);
        for (int steps = 0; steps < MostSteps && path.State == PathState.Running; steps++)
        {
            path.Step();
        }

        if (path.State == PathState.Undefined || !(path.Residual <= AcceptedResidual))
        {
            return false;
        }

        var onBounds = path.Solution();
        var reached = Kernels.AllFinite(system.Violations(onBounds)) ? onBounds : path.Point;
        reached[..x.Length].CopyTo(x);
        return true;
    }

    /// <summary>The gradient of half the squared distance to a point.</summary>
    private sealed class Pull(double[] target) : IMeanMap
    {
        public void Mean(
            ReadOnlySpan<double> x,
            SampleSet samples,
            Smoothing smoothing,
            ReadOnlySpan<double> widths,
            Span<double> result
        ) => Kernels.Subtract(x, target, result);

        public void Derivative(
            ReadOnlySpan<double> x,
            ReadOnlySpan<double> direction,
            SampleSet samples,
            ReadOnlySpan<double> widths,
            Span<double> result
        ) => direction.CopyTo(result);
    }
}

internal static class Projections
{
    /// <summary>
    /// The set that a problem's points are projected on: exactly if it has a known shape, and else by Newton's method.
    /// </summary>
    public static FeasibleSet Set(this Problem problem) => problem.ExactSet ?? new ConvexRegion(problem);
}
