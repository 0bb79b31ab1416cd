using CsCheck;
using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Presolving;
using Equilibria.Complementarity.Scales;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Complementarity;

public class PresolveTests
{
    /// <summary>The unknowns are the variables and then the multipliers.</summary>
    [Theory]
    [InlineData("var x;constraint 2 * x >= 6;minimize x", new[] { 3, 0.5 })]
    [InlineData("var x in [0, 1];constraint x <= 5;minimize -x", new[] { 1.0, 0 })]
    [InlineData("var x in [0, 5];var y in [0, 5];constraint x + y <= 0;minimize -x - 2 * y", new[] { 0, 0, 2.0 })]
    [InlineData(
        "var x;var y;constraint x + y >= 2;constraint 2 * x + 2 * y >= 2;minimize x^2 + y^2",
        new[] { 1, 1, 2, 0.0 }
    )]
    [InlineData("var x;var y;constraint x + y <= 2;constraint x + y >= 2;minimize x^2 + y^2", new[] { 1, 1, 0, 2.0 })]
    public void EachRuleRemovesUnknownsAndPostsolveRestoresThem(string model, double[] solution)
    {
        var system = new KktSystem(Compile(model), new ComputePool(1));
        var linear = LinearPart.Of(system, system.Linearize(new double[system.Size]));
        Assert.InRange(Presolve.Of(linear).Kept.Length, 0, system.Size - 1);

        var solver = new McpSolver(system);
        Assert.True(solver.Solve(new double[system.Size], StartStrategy.Cold, 1e-9));
        Near(solution, solver.Current.Point, 1e-12);
    }

    /// <summary>A matrix of ones is put into random units, and given rounding errors in place of its zeros.</summary>
    [Fact]
    public void EquilibrationUndoesUnitsAndIgnoresRoundingErrors() =>
        ForAll(Gen.Double[-3, 3].Array[12], 100, exponents =>
        {
            double[] units = [.. exponents.Select(exponent => Math.Pow(10, exponent))];
            var matrix = new SparseBuilder(6);
            for (int i = 0; i < 6; i++)
            {
                matrix.BeginRow();
                for (int j = 0; j < 6; j++)
                {
                    matrix.Add(j, (Math.Abs(i - j) <= 1 ? 1 : 1e-22) * units[i] * units[6 + j]);
                }
            }

            var scaled = new Equilibration(new Jacobian(matrix.Finish()));
            for (int i = 0; i < 6; i++)
            {
                Assert.InRange(units[i] * units[6 + i] * scaled.Columns[i] / scaled.Rows[i], 0.01, 2);
            }
        });
}
