using System.Numerics;
using Equilibria.Kkt.TwoStage;
using Equilibria.Runtime;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Kkt;

public class SchurBackEndTests
{
    /// <summary>
    /// Without bounds, F is affine with one root: x = mean(d)/3 and y = (d − x)/2. A step misses it by the
    /// regularization.
    /// </summary>
    private static Problem Free(int scenarios) =>
        Compile(
            $"random d ~ discrete(k: k for k in 1..{scenarios});var x;recourse y;minimize x^2 + y^2 + (x + y - d)^2"
        );

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(700)]
    public void OneNewtonStepSolvesAnAffineSystem(int scenarios)
    {
        var backEnd = AtOnes(Free(scenarios));
        backEnd.Factorize(
            (block, group, workspace) =>
            {
                Array.Clear(workspace.Diagonal);
                block.Step[group][0] = -block.Value[group][0];
            }
        );
        Assert.NotNull(backEnd.Solve((_, _, _) => { }));

        double x = (2 * scenarios + 1) / 9.0;
        Near(x - 1, backEnd.System.First.Step[0, 0], 1e-5);
        Near(
            Enumerable.Range(1, scenarios).Select(d => (d - x) / 2 - 1),
            backEnd.System.Recourse.Step.Column(0),
            1e-5 * scenarios
        );
    }

    [Fact]
    public void AnInfiniteDiagonalGivesItsRightSideAsTheStep()
    {
        var backEnd = AtOnes(Free(5));
        backEnd.Factorize(
            (block, group, workspace) =>
            {
                bool isFirst = block == backEnd.System.First;
                workspace.Diagonal[0] = new(isFirst ? double.PositiveInfinity : 0);
                block.Step[group][0] = isFirst ? new Vector<double>(3.0) : -block.Value[group][0];
            }
        );
        backEnd.Solve((_, _, _) => { });
        Near(3, backEnd.System.First.Step[0, 0], 1e-12);
        Near([-2.5, -2, -1.5, -1, -0.5], backEnd.System.Recourse.Step.Column(0), 1e-6);
    }

    /// <summary>
    /// The rows are 2x + 2y − 2d + 2y for the recourse, and the mean of 2x + 2(x + y − d) for the first stage.
    /// </summary>
    [Fact]
    public void AProductAveragesTheFirstStagesRows()
    {
        var backEnd = AtOnes(Free(3));
        var (vector, product) = (backEnd.NewTables(), backEnd.NewTables());
        vector[1].FillRows([10]);
        Array.ForEach([0, 1, 2], row => vector[0][row, 0] = row);
        backEnd.Multiply(vector, product);
        Near([20, 24, 28], product[0].Column(0), 1e-14);
        Near(40 + 2 * (2 + 2 * 3) / 6.0, product[1][0, 0], 1e-14);
    }

    /// <summary>x and w are interchangeable, so the Schur complement is singular.</summary>
    [Fact]
    public void ASingularFirstStageIsSolved()
    {
        var problem = Compile(
            "random d ~ discrete(k: 1 for k in 1..5);var x in [0, 9];var w in [0, 9];recourse y in [0, inf];constraint x + w + y >= d;minimize x + w + 3 * y"
        );
        var solver = new ScenarioSolver(AtOnes(problem));
        Assert.True(solver.Solve(new double[4], ScenarioSolver.ColdStart, 1e-8));
        Near(4, solver.System.Point.First.Sum(), 1e-8);
    }

    private static SchurBackEnd AtOnes(Problem problem)
    {
        var backEnd = new SchurBackEnd(
            new ScenarioSystem(problem.TwoStage.Conditions, Scenarios.All(problem), new ComputePool(2))
        );
        backEnd.Begin([.. Enumerable.Repeat(1.0, backEnd.Size)]);
        Assert.True(backEnd.TryEvaluate());
        backEnd.Linearize(double.PositiveInfinity);
        return backEnd;
    }
}
