using CsCheck;
using Equilibria.Complementarity;
using Equilibria.Complementarity.ActiveSet;
using Equilibria.Complementarity.InteriorPoint;
using Equilibria.Kkt;
using Equilibria.Runtime;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Complementarity;

/// <summary>
/// The solver's parts alone. The sizes cover every remainder of a vector's width, and dense and sparse factors.
/// </summary>
public class NewtonMethodTests
{
    private static readonly Gen<LinearProblem> Problems = Gen.Select(Gen.Int[1, 90], Gen.Int, (size, seed) =>
        new LinearProblem(size, seed)
    );

    [Fact]
    public void TheInteriorPointMethodAloneNearsTheSolutionFromInside() => ForAll(Problems, 40, problem =>
        {
            var backEnd = problem.BackEndAt(distance: 5);
            var method = new MehrotraMethod(backEnd);
            Assert.True(method.Start(StartStrategy.Cold, SolverSettings.General));
            double[] start = LinearProblem.PointOf(backEnd);
            Assert.All(Enumerable.Range(0, start.Length), i =>
                Assert.True(
                    problem.Mcp.IsFixed(i) || (problem.Mcp.Lower[i] < start[i] && start[i] < problem.Mcp.Upper[i])
                )
            );
            for (int step = 0; step < 25 && (step == 0 || method.Error > 1e-13); step++)
            {
                Assert.True(method.Step(StartStrategy.Cold, SolverSettings.General));
            }

            Near(problem.Solution, LinearProblem.PointOf(backEnd), 1e-6);
        });

    [Fact]
    public void TheActiveSetMethodAloneEndsExactlyOnTheBounds() => ForAll(Problems, 40, problem =>
        {
            var backEnd = problem.BackEndAt(distance: 1e-3);
            Assert.True(new ActiveSetMethod(backEnd).TrySolve(1e-10, SolverSettings.General));
            double[] point = LinearProblem.PointOf(backEnd);
            Near(problem.Solution, point, 1e-10);
            Assert.All(Enumerable.Range(0, point.Length).Where(i => problem.Mcp.Origin.Value[i] != 0), i =>
                Assert.Equal(problem.Solution[i], point[i])
            );
        });

    [Fact]
    public void TheActiveSetMethodLeavesThePointAsItWasIfItGivesUp()
    {
        var problem = Compile("var x;map x = x^2 + 1");
        var backEnd = new GeneralBackEnd(new KktSystem(problem, new ComputePool(1)));
        backEnd.Begin([0.7]);
        backEnd.TryEvaluate();
        Assert.False(new ActiveSetMethod(backEnd).TrySolve(1e-8, SolverSettings.General));
        Assert.Equal([0.7], LinearProblem.PointOf(backEnd));
    }

    /// <summary>
    /// At z = 1 in [0, 4] with μ·w = 6, the multipliers are 6 and 2. A step of 1/2 closes the upper slack by a sixth.
    /// </summary>
    [Fact]
    public void TheBarrierFollowsTheLinearizedComplementarity()
    {
        var block = Block.Packed([0], [4]);
        var workspace = new Workspace(1);
        var barrier = new LogBarrier(block);
        block.Spread([1], block.Point[0]);
        barrier.Begin([new(3.0)], isDamped: true);
        barrier.Centre(0, mu: 2);
        barrier.Prepare();
        barrier.WriteDiagonal(0, workspace.Diagonal);
        barrier.WritePredictor(0, workspace);
        block.Spread([0.5], block.Step[0]);
        barrier.CompleteStep(0, workspace);
        var totals = new Totals().Collect(workspace);

        // Δλ = −λ − λ·Δs/s is −9 at the lower bound, and −5/3 at the upper.
        Assert.Equal(2, barrier.Count);
        Near(6 + 2.0 / 3, workspace.Diagonal[0][0], 1e-15);
        Near(2 + 2, totals.Sum(Reduced.Mu), 1e-15);
        Near((0.5 * -9 + 0.5 * 5 / 3) / 3, totals.Sum(Reduced.MuQuadratic), 1e-15);
        Near(1.0 / 6, totals.Max(Reduced.SlackDecrease), 1e-15);
        Near(1.5, totals.Max(Reduced.Decrease), 1e-15);
    }

    /// <summary>Newton's own steps on an arctangent-like map overshoot further each time from |x| > 1.</summary>
    [Fact]
    public void TheLineSearchTamesStepsThatWouldDiverge()
    {
        var solver = new McpSolver(
            new KktSystem(Compile("var x;map x = (x - 2) / sqrt(1 + (x - 2)^2)"), new ComputePool(1))
        );
        Assert.True(solver.Solve([30], StartStrategy.Warm with { TriesActiveSetFirst = false }, 1e-10));
        Near(2, solver.Current.Point[0], 1e-10);
    }

    [Theory]
    [InlineData(0.5, false)]
    [InlineData(0.99, true)]
    public void StepsThatHardlyShrinkCountAsDiverging(double contraction, bool diverges)
    {
        var monitor = new ConvergenceMonitor();
        for (int step = 0; step < 20; step++)
        {
            monitor.RecordStep(Math.Pow(contraction, step), Math.Pow(contraction, step));
        }

        Assert.Equal(diverges, monitor.Diverges);
    }
}
