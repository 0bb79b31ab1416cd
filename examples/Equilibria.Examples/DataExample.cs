namespace Equilibria.Examples;

/// <summary>Models over data that the program holds.</summary>
internal static class DataExample
{
    private const string Dispatch = """
        table plants = "plants.csv"
        param load = 1
        param tax[p in plants] = 0
        var made[p in plants] in [0, plants.most[p]]
        constraint price: sum(made[p] for p in plants) >= load
        minimize sum((plants.cost[p] + tax[p]) * made[p] for p in plants)
        """;

    public static bool Run() => Build() && Supply().GetAwaiter().GetResult();

    private static bool Build()
    {
        double[] costs = [18, 30, 45];
        var model = new Model();
        Expr[] made = model.Variables("made", count: 3, lower: 0, upper: 300);
        var wind = model.Random(Distribution.Weibull(2, 10));
        var load = 500 - Expr.If(wind > 5, 100, 0);
        model.Minimize(Expr.Dot(costs, made) + Expr.Pow(load - Expr.Sum(made), 2));

        var result = Solver.Solve(model.Compile());
        Console.WriteLine($"{result[made[1]]:F1}");
        double[] plan = result.ToArray(made);

        // The second plant sets the price: 30 = 2·(mean load − output).
        return Math.Abs(plan.Sum() - (500 - 100 * Math.Exp(-0.25) - 15)) < 0.5;
    }

    private static async Task<bool> Supply()
    {
        string[] names = ["coal", "gas"];
        double[] costs = [18, 30];
        double[] capacities = [400, 300];
        var inputs = new ModelInputs()
            .Table("plants", ("name", names), ("cost", costs), ("most", capacities))
            .Set("tax", [5, 1]);
        Problem At(double load) => inputs.Set("load", load).Parse(Dispatch).Compile();

        ModelSummary summary = Solver.Check(At(500));
        SolveResult one = await Solver.SolveAsync(At(500));
        IReadOnlyList<SolveResult> many = Solver.Sweep([300, 500], At);
        Console.WriteLine(SolveResult.FromJson(one.ToJson()));

        var fromText = Solver.Solve(At(500), new SolveOptions { Sensitivities = ["load"] });
        var fromCode = Solver.Sensitivity("load", 400, At);
        double? smooth = fromText.Sensitivities["load"].Objectives["planner"].Value;
        Slope atKink = fromCode.Sensitivities["load"].Objectives["planner"];
        Console.WriteLine($"{smooth:F1}; {atKink:F1}");

        // One more unit costs what the last plant in use does, and coal is just used up at 400.
        bool hasSlopes =
            smooth is > 30.99 and < 31.01 && atKink is { Below: > 22.99 and < 23.01, Above: > 30.99 and < 31.01 };
        double[] prices = [.. many.Select(result => Math.Round(result.Multipliers["price"].Value, 6))];
        return summary.Variables == 2 && prices is [23, 31] && hasSlopes;
    }
}
