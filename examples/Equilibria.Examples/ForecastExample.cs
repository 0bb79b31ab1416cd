using Equilibria.Learning;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Examples;

/// <summary>
/// A fitted pipeline's output as the scenarios of a two-stage market: plants are built first, and then serve a demand
/// that follows the forecast temperature.
/// </summary>
internal static class ForecastExample
{
    public static bool Run()
    {
        var ml = new MLContext(seed: 1);
        var days = ml.Data.LoadFromTextFile(
            Path.Combine(AppContext.BaseDirectory, "datasets/weather/seattle-weather.csv"),
            [new("High", DataKind.Single, 2), new("Features", DataKind.Single, 3, 4)],
            separatorChar: ',',
            hasHeader: true
        );
        var forecasts = ml
            .Transforms.NormalizeMeanVariance("Features", fixZero: false)
            .Append(ml.Regression.Trainers.Svm(new SvmOptions { LabelColumnName = "High" }))
            .Fit(days)
            .Transform(days);

        var model = new Model();
        var day = model.Rows(forecasts.ToScenarioTable("Score"));
        var demand = 900 + 25 * Expr.Max(15 - day["Score"], 0);
        Expr price = model.Price("price");
        Player plant = model.Player("plant");
        Expr built = plant.Variable("built", lower: 0);
        Expr made = plant.Recourse("made", lower: 0, upper: built);
        plant.Maximize((price - 30) * made - 12 * built);
        model.Market(price, made >= demand - 2 * price);

        var result = Solver.Solve(model.Compile());
        Console.WriteLine($"{result[built]:F1} MW, at a price of up to {result.Scenarios!["price"].Max():F0}");

        // A price taker builds until the mean of what the price exceeds its running cost by pays for a unit.
        double rent = forecasts
            .GetColumn<float>("Score")
            .Average(high => Math.Max(0, (900 + 25 * Math.Max(15.0 - high, 0) - result[built].Value) / 2 - 30));
        return result.Status == SolveStatus.Converged && Math.Abs(rent - 12) < 1e-6;
    }
}
