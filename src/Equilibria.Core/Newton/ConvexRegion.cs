using Equilibria.Certificates;
using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Newton;

/// <summary>
/// Whatever a model's convex constraints cut out, when it has no shape with a formula. A projection is a Newton solve,
/// to 1e-10, and it allocates.
/// </summary>
internal sealed class ConvexRegion(Problem problem) : FeasibleSet(problem.Lower, problem.Upper)
{
    internal override string Kind => "general convex set";

    internal override bool ProjectsBySolving => true;

internal override bool IsCostly => Dimension > 10;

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
        var path = new PathFollower(system, 1e-10);
        path.Start(system.Extend(x), PathFollower.Cold);
        for (int steps = 0; steps < 300 && path.State == PathState.Running; steps++)
        {
            path.Step();
        }

        if (path.State == PathState.Undefined || !(path.Residual <= 1e-8))
        {
            return false;
        }

        var solution = path.Solution();
        (Kernels.AllFinite(system.Violations(solution)) ? solution : path.Point)[..x.Length].CopyTo(x);
        return true;
    }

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
