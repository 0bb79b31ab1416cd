using Equilibria.Methods.Auto;

namespace Equilibria.Geometry;

/// <summary>Whatever a model's convex constraints cut out, when it has no shape with a formula. A projection is a Newton solve, to 1e-10, and it allocates.</summary>
internal sealed class ConvexRegion(Problem problem) : FeasibleSet(problem.Lower, problem.Upper)
{
    internal override string Kind => "general convex set";

    internal override bool IsCostly => Dimension > 10;

    internal override void Project(Span<double> x, Span<double> scratch)
    {
        double[] target = [.. x];
        Kernels.Clamp(x, Lower, Upper);
        var system = new KktSystem(new Run(problem, new SolveOptions { Threads = 1 }), new Pull(target));
        double[] z = system.Extend(x);
        if (!Kernels.AllFinite(target) || system.IsFeasible(z)) return;
        var path = new PathFollower(system, 1e-10);
        path.Start(z, PathFollower.Cold);
        path.Finish();
        path.Solution()[..Dimension].CopyTo(x);
    }

    internal override IEnumerable<Relation> Describe(Expr[] x) => throw new NotSupportedException("A model's own set is never put back into a model.");

    private sealed class Pull(double[] target) : IMeanMap
    {
        public void Mean(ReadOnlySpan<double> x, SampleSet samples, Smoothing smoothing, ReadOnlySpan<double> widths, Span<double> result) => Kernels.Subtract(x, target, result);

        public void Derivative(ReadOnlySpan<double> x, ReadOnlySpan<double> direction, SampleSet samples, ReadOnlySpan<double> widths, Span<double> result) => direction.CopyTo(result);
    }
}
