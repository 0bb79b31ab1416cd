using System.Reflection;
using Equilibria.Learning;
using Equilibria.Tests.Support;
using Microsoft.ML;
using Microsoft.ML.Data;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Learning.Equilibrium;

public class EquilibriumPipelineTests
{
    private const string Monopoly =
        "param cost = 5\nparam level = 100\nvar q in [0, 30]\nmaximize (level - q - cost) * q\nreport price = level - q";

    private readonly MLContext ml = new(seed: 1);

    private IDataView Weeks =>
        ml.Data.LoadFromEnumerable(
            Enumerable
                .Range(0, 60)
                .Select(k => new Week { Level = 30 + k, Label = 30 + k - Math.Min(30, (10 + k) / 2f) })
        );

    private static EquilibriumOptions PriceIsLabel =>
        new() { Columns = new Dictionary<string, string> { ["price"] = "Label" } };

    [Fact]
    public void TheTransformAddsColumnsAsItsSchemaSays()
    {
        var estimator = ml.Transforms.Equilibrium(Model.Parse(Monopoly));
        var rows = estimator.Append(ml.Transforms.Concatenate("Features", "q", "price")).Fit(Weeks).Transform(Weeks);
        Assert.Equal(
            ["level", "Label", "status", "q", "planner", "price", "Features"],
            rows.Schema.Select(column => column.Name)
        );
        Assert.Equal([12.5f, 17.5f], rows.GetColumn<float[]>("Features").First());
        Assert.All(rows.GetColumn<string>("status"), status => Assert.Equal("converged", status));
    }

    [Fact]
    public void ARowsNumbersDependOnNoOtherRow()
    {
        var fitted = ml.Transforms.Equilibrium(Model.Parse(Monopoly)).Fit(Weeks);
        using var engine = ml.Model.CreatePredictionEngine<Week, Outcome>(fitted);
        var shuffled = fitted.Transform(ml.Data.ShuffleRows(ml.Data.Cache(Weeks), seed: 2));
        Assert.All(ml.Data.CreateEnumerable<Outcome>(shuffled, reuseRowObject: false), row =>
            Assert.Equal(row.Price, engine.Predict(new Week { Level = row.Level }).Price)
        );
        Assert.True(float.IsNaN(engine.Predict(new Week { Level = float.NaN }).Price));
    }

    [Fact]
    public void NothingIsSolvedUntilItIsReadAndACancelledContextStopsIt()
    {
        var rows = ml.Transforms.Equilibrium(Model.Parse(Monopoly)).Fit(Weeks).Transform(Weeks);
        var trainer = ml.Regression.Trainers.Equilibrium(Model.Parse(Monopoly), PriceIsLabel, "cost");
        var weeks = Weeks;
        using var cursor = rows.GetRowCursor(rows.Schema);
        var price = cursor.GetGetter<float>(rows.Schema["price"]);

        // Microsoft.ML.Experimental's CancelExecution calls this.
        typeof(MLContext)
            .GetMethod("CancelExecution", BindingFlags.NonPublic | BindingFlags.Instance)
            .Invoke(ml, null);
        float value = 0;
        Assert.True(cursor.MoveNext());
        Assert.Throws<OperationCanceledException>(() => price(ref value));
        Assert.Throws<OperationCanceledException>(() => trainer.Fit(weeks));
    }

    [Fact]
    public void TheTrainerCrossValidatesAndScoresWhatIsLabelled()
    {
        var trainer = ml.Regression.Trainers.Equilibrium(Model.Parse(Monopoly), PriceIsLabel, "cost=0:100");
        Near(20, trainer.Fit(Weeks).Fit.Estimates["cost"].Value, 1e-6);
        Assert.All(ml.Regression.CrossValidate(Weeks, trainer, numberOfFolds: 3), fold =>
            Assert.InRange(fold.Metrics.RootMeanSquaredError, 0, 1e-4)
        );
    }

    [Fact]
    public void ATrainersPredictionsDoNotHideWhatWasObserved()
    {
        var observed = ml.Transforms.CopyColumns("price", "Label").Fit(Weeks).Transform(Weeks);
        var rows = ml
            .Regression.Trainers.Equilibrium(Model.Parse(Monopoly), "cost=0:10")
            .Fit(observed)
            .Transform(observed);
        Assert.Equal(
            (25f, 20f, 20f),
            (
                rows.GetColumn<float>("price").First(),
                rows.GetColumn<float>("Predicted.price").First(),
                rows.GetColumn<float>("Score").First()
            )
        );
    }

    [Fact]
    public void AVectorSetsAnIndexedParameterInOrder()
    {
        var data = ml.Data.LoadFromEnumerable([new Costs { Cost = [3, 4] }]);
        var model = Model.Parse(
            "set F = a, b\nparam cost[F] = 1, 1\nvar x[F]\nminimize sum((x[f] - cost[f])^2 for f in F)"
        );
        var rows = ml
            .Transforms.Equilibrium(model, new() { Only = ["x"], UsesDoubles = true })
            .Fit(data)
            .Transform(data);
        Assert.Equal((3.0, 4.0), (rows.GetColumn<double>("x[a]").Single(), rows.GetColumn<double>("x[b]").Single()));
    }

    [Fact]
    public void ASavedModelHoldsItsTextItsTablesAndItsEstimates()
    {
        using var file = new MemoryStream();
        using (var scratch = new Scratch())
        {
            scratch.Write("data/plants.csv", "name;most\nold;12,5\nnew;17,5\n");
            scratch.Write("share.csv", "0.25\n0.75\n");
            string path = scratch.Write(
                "m.eqm",
                "table plants = \"data/plants.csv\"\nparam share[plants] = file(\"share.csv\")\n"
                    + Monopoly.Replace(
                        "[0, 30]",
                        "[0, sum(plants.most[p] for p in plants) * sum(share[p] for p in plants)]"
                    )
            );
            ml.Model.Save(
                ml.Regression.Trainers.Equilibrium(Model.Load(path), PriceIsLabel, "cost").Fit(Weeks),
                Weeks.Schema,
                file
            );
        }

        var loaded = Assert.IsType<EquilibriumTransformer>(new MLContext().Model.Load(file, out _));
        Near(20, loaded.Fit.Estimates["cost"].Value, 1e-6);
        Near(
            Weeks.GetColumn<float>("Label").Select(price => (double)price),
            loaded.Transform(Weeks).GetColumn<float>("Score").Select(price => (double)price),
            1e-6
        );
        ml.Model.Save(loaded, Weeks.Schema, new MemoryStream());
    }

    [Fact]
    public void MistakesAreNamed()
    {
        var model = Model.Parse(Monopoly);
        var renamed = new EquilibriumOptions { Columns = new Dictionary<string, string> { ["level"] = "Lable" } };
        Assert.Contains(
            "did you mean 'Label'",
            Refusal(() => ml.Transforms.Equilibrium(model, renamed).Fit(Weeks)).Message
        );
        Assert.Contains(
            "did you mean 'price'",
            Refusal(() => ml.Transforms.Equilibrium(model, new() { Only = ["prise"] })).Message
        );
        Assert.Contains("no param 'cots'", Refusal(() => ml.Regression.Trainers.Equilibrium(model, "cots")).Message);
    }

    private sealed class Week
    {
        [ColumnName("level")]
        public float Level { get; set; }

        public float Label { get; set; }
    }

    private sealed class Outcome
    {
        [ColumnName("level")]
        public float Level { get; set; }

        [ColumnName("price")]
        public float Price { get; set; }
    }

    private sealed class Costs
    {
        [ColumnName("cost"), VectorType(2)]
        public float[] Cost { get; set; }
    }
}
