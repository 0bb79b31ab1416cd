using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Kkt;

/// <summary>
/// Whatever a model's convex constraints cut out, when it has no shape with a formula. A projection is a Newton solve,
/// and it allocates. One caller at a time.
/// </summary>
internal sealed class ConvexRegion(Problem problem) : FeasibleSet(problem.Lower, problem.Upper)
{
    private const double Tolerance = 1e-9;
    private const int LargestCheap = 10;

    private Projector? projector;

    internal override string Kind => "general convex set";

    internal override bool ProjectsBySolving => true;

    internal override bool IsCostly => Dimension > LargestCheap;

    /// <summary>
    /// The set that a problem's points are projected on: exactly if it has a known shape, and else by Newton's method.
    /// </summary>
    public static FeasibleSet Of(Problem problem) => problem.ExactSet ?? new ConvexRegion(problem);

    /// <summary>
    /// Moves x to the nearest point of the set. False if none was found, and then x only keeps to the bounds.
    /// </summary>
    public bool TryProject(Span<double> x) => (projector ??= new Projector(problem.Structure.Region)).TryProject(x);

    internal override void Project(Span<double> x, Span<double> scratch) => TryProject(x);

    private sealed class Projector
    {
        private readonly Problem region;
        private readonly Oracle oracle;
        private readonly KktSystem constraints;
        private readonly ProximalMcp proximal;
        private readonly McpSolver solver;

        public Projector(Problem region)
        {
            this.region = region;
            var pool = new ComputePool(1);
            oracle = new Oracle(region, pool);
            constraints = new KktSystem(region, pool);
            proximal = new ProximalMcp(constraints);
            proximal.Weights.AsSpan(0, region.Dimension).Fill(1);
            solver = new McpSolver(proximal);
        }

        public bool TryProject(Span<double> x)
        {
            x.CopyTo(proximal.Centre);
            Kernels.Clamp(x, region.Lower, region.Upper);
            if (!Kernels.AllFinite(proximal.Centre))
            {
                return false;
            }

            if (Contains([.. x]))
            {
                return true;
            }

            // The constraints may be undefined where the point lies, as log(x) is at 0.
            var strategy = StartStrategy.Cold with
            {
                TriesActiveSetFirst = proximal.Size <= SolverSettings.LargestDenseOrder,
            };
            bool isSolved =
                solver.Solve(constraints.Extend(x), strategy, Tolerance)
                || solver.Solve(
                    constraints.Extend(region.Start),
                    StartStrategy.Cold with
                    {
                        IsCold = false,
                    },
                    Tolerance
                );
            if (isSolved)
            {
                solver.Current.Point.AsSpan(0, x.Length).CopyTo(x);
            }

            return isSolved;
        }

        private bool Contains(double[] x) =>
            oracle.Excesses(x).Zip(region.Model.Constraints).All(each => each.Second.Violation(each.First) == 0);
    }
}
