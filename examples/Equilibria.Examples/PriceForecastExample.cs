using Equilibria.Learning;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Examples;

/// <summary>
/// A stock regressor forecasts demand from the weather, and a market turns that forecast into a price.
/// </summary>
internal static class PriceForecastExample
{
    private const string Market = """
        param demand = 900
        player base_load
          var steady in [0, 800]
          maximize (price - 20) * steady
        player flexible
          var extra in [0, inf]
          maximize (price - 30) * extra - 0.05 * extra^2
        market price: steady + extra >= demand
        """;

    public static bool Run()
    {
        var ml = new MLContext(seed: 1);
        var history = ml.Data.LoadFromEnumerable(
            Enumerable.Range(-5, 20).Select(degrees => new Day { Temperature = degrees, Load = 1200 - 20 * degrees })
        );
        var market = new EquilibriumOptions { Columns = new Dictionary<string, string> { ["demand"] = "Score" } };
        var fitted = ml
            .Transforms.Concatenate("Features", nameof(Day.Temperature))
            .Append(ml.Regression.Trainers.Sdca(nameof(Day.Load)))
            .Append(ml.Transforms.Equilibrium(Model.Parse(Market), market))
            .Fit(history);

        // The file holds the market's text, so nothing else is needed to load it.
        using var file = new MemoryStream();
        ml.Model.Save(fitted, history.Schema, file);
        using var engine = ml.Model.CreatePredictionEngine<Day, Forecast>(ml.Model.Load(file, out _));
        var cold = engine.Predict(new Day { Temperature = 0 });
        Console.WriteLine($"at 0 °C: {cold.Demand:F0} MW, at a price of {cold.Price:F2}");

        // Above the base load, the price is the flexible plant's marginal cost.
        return Math.Abs(cold.Price - (30 + 0.1 * (cold.Demand - 800))) < 1e-3;
    }

    private sealed class Day
    {
        public float Temperature { get; set; }

        public float Load { get; set; }
    }

    private sealed class Forecast
    {
        [ColumnName("Score")]
        public float Demand { get; set; }

        [ColumnName("price")]
        public float Price { get; set; }
    }
}
