namespace Equilibria.Examples;

/// <summary>examples/duopoly.eqm, written in C#.</summary>
internal static class BuilderExample
{
    public static bool Run()
    {
        var model = new Model();
        Player north = model.Player("north");
        Player south = model.Player("south");
        Expr qNorth = north.Variable("q[north]", lower: 0);
        Expr qSouth = south.Variable("q[south]", lower: 0);
        var price = model.Random(Distribution.LogNormal(4.5, 0.3)) - qNorth - qSouth;
        north.Maximize((price - 10) * qNorth);
        south.Maximize((price - 16) * qSouth);
        model.Constrain("permits", qNorth + qSouth <= 50);

        var result = Solver.Solve(model.Compile());
        foreach (var (name, estimate) in result.Variables.Concat(result.Multipliers))
        {
            Console.WriteLine($"{name} = {estimate.Value:F3} ({estimate.Low:F3} to {estimate.High:F3})");
        }

        // The permits bind, and the firms' outputs differ by the difference of their costs.
        return result.Status == SolveStatus.Converged && Math.Abs(result.Variables["q[north]"].Value - 28) < 0.01;
    }
}
