using Equilibria.Learning;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Examples;

/// <summary>
/// A fitted pipeline's output as the scenarios of a game: two generators sell into a market whose demand follows the
/// forecast temperature.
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
        Player coal = model.Player("coal");
        Player gas = model.Player("gas");
        Expr qCoal = coal.Variable("q[coal]", lower: 0);
        Expr qGas = gas.Variable("q[gas]", lower: 0);
        var price = 90 + 2 * Expr.Max(15 - day["Score"], 0) - 0.1 * (qCoal + qGas);
        coal.Maximize((price - 18) * qCoal);
        gas.Maximize((price - 30) * qGas);
        model.Report("price", price);

        var result = Solver.Solve(model.Compile());
        foreach (var (name, estimate) in result.Variables.Concat(result.Reports))
        {
            Console.WriteLine($"{name} = {estimate.Value:F2}");
        }

        // In a Cournot duopoly the price is a third of the mean intercept plus the two costs.
        double intercept = forecasts.GetColumn<float>("Score").Average(high => 90 + 2 * Math.Max(15.0 - high, 0));
        return result.Status == SolveStatus.Converged
            && Math.Abs(result.Reports["price"].Value - (intercept + 48) / 3) < 1e-6;
    }
}
