using Equilibria.Learning;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Files.Features;
using Equilibria.Tests.Support;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Learning.Adapters;

/// <summary>What ML.NET's users expect of any trainer, and of any saved model.</summary>
public class PipelineTests
{
    private readonly MLContext ml = new(seed: 1);

    [Fact]
    public void AShortFitIsLogged()
    {
        List<string> warnings = [];
        ml.Log += (_, entry) =>
            warnings.AddRange(entry.Kind == Microsoft.ML.Runtime.ChannelMessageKind.Warning ? [entry.RawMessage] : []);
        ml.BinaryClassification.Trainers.Svm(new() { MaximumEpochs = 1, L2Regularization = 1e-9 }).Fit(Signs(View(50)));

        Assert.Contains(warnings, warning => warning.Contains("the gap is"));
    }

    [Fact]
    public void CancellingTheContextEndsAFit()
    {
        var trainer = ml.BinaryClassification.Trainers.Svm(
            new()
            {
                Method = SvmMethod.Ssmd,
                MaximumEpochs = int.MaxValue,
                L2Regularization = 1e-20,
            }
        );
        var data = View(50)
            .Add("Label", BooleanDataViewType.Instance, (int row, ref bool label) =>
            {
                label = row % 2 == 0;
                if (row == 49)
                {
                    // Microsoft.ML.Experimental's CancelExecution calls this.
                    const System.Reflection.BindingFlags Hidden =
                        System.Reflection.BindingFlags.NonPublic | System.Reflection.BindingFlags.Instance;
                    typeof(MLContext).GetMethod("CancelExecution", Hidden).Invoke(ml, null);
                }
            });

        Assert.Throws<OperationCanceledException>(() => trainer.Fit(data));
    }

    [Fact]
    public void EachClassIsTrainedOnceWithoutTheRowsThatHaveNone()
    {
        List<SvmFit> fits = [];
        var keys = new KeyDataViewType(typeof(uint), 4);
        var data = View(40).Add("Label", keys, (int row, ref uint key) => key = row >= 30 ? 0 : (uint)(row / 10 + 1));
        var model = ml.MulticlassClassification.Trainers.Svm(new() { OnFit = fits.Add }).Fit(data);

        Assert.Equal([1.0 / 30, 1.0 / 30, 1.0 / 30], fits.Select(fit => fit.L2Regularization));
        Assert.DoesNotContain(4u, model.Transform(data).GetColumn<uint>("PredictedLabel"));
    }

    [Theory]
    [InlineData("Features", "Label", "Wieght")]
    [InlineData("Features", "Label", "Label")]
    [InlineData("Features", "Weight", null)]
    [InlineData("Weight", "Label", null)]
    public void ASchemaIsRefusedBeforeAnyFit(string features, string label, string weight)
    {
        var data = Signs(View(10)).AddNumbers("Weight", _ => 1);
        var trainer = ml.BinaryClassification.Trainers.Svm(
            new()
            {
                FeatureColumnName = features,
                LabelColumnName = label,
                ExampleWeightColumnName = weight,
            }
        );
        bool hasFitted = false;
        var pipeline = ml
            .Transforms.CopyColumns("Copy", "Weight")
            .WithOnFitDelegate(_ => hasFitted = true)
            .Append(trainer);

        Assert.NotNull(Record.Exception(() => pipeline.Fit(data)));
        Assert.False(hasFitted);
    }

    [Fact]
    public void StreamingRefusesRowsThatChange()
    {
        int reads = 0;
        var data = View(10)
            .Add("Label", BooleanDataViewType.Instance, (int _, ref bool label) => label = reads++ % 3 == 0);

        Assert.Contains(
            "changed",
            Refusal(() => ml.BinaryClassification.Trainers.Svm(new() { Streaming = true }).Fit(data)).Message
        );
    }

    [Fact]
    public void RowsOfWeightZeroDoNotCountTowardsLambda()
    {
        var trainer = ml.BinaryClassification.Trainers.Svm(new() { ExampleWeightColumnName = "Weight" });
        trainer.Fit(Signs(View(50)).AddNumbers("Weight", row => row < 20 ? 1 : 0));

        Assert.Equal(1.0 / 20, trainer.LastFit.L2Regularization);
    }

    [Fact]
    public void TheObjectiveIsThatOfTheStoredBias()
    {
        static float Label(int row) => 5e6f + row % 7;
        var data = View(50).AddNumbers("Label", Label);
        var trainer = ml.Regression.Trainers.Svm(
            new()
            {
                Epsilon = 0.1,
                L2Regularization = 0.01,
                MaximumEpochs = 100,
            }
        );
        var model = trainer.Fit(data).Model;

        double bias = model.Bias - Enumerable.Range(0, 50).Average(row => (double)Label(row));
        double loss = data.GetColumn<float[]>("Features")
            .Select((x, row) => x.Zip(model.Weights, (a, b) => (double)a * b).Sum() + model.Bias - Label(row))
            .Average(error => Math.Max(0, Math.Abs(error) - 0.1));
        Near(0.005 * (model.Weights.Sum(w => (double)w * w) + bias * bias) + loss, trainer.LastFit.Objective, 1e-7);
    }

    [Theory]
    [InlineData("1 1:1 3:2\n-1 2:1\n1 1:2\n-1 2:2 3:1\n")]
    [InlineData("1 0:1 3:2\n-1 2:1\n1 0:2\n-1 2:2 3:1\n")]
    public void LibsvmModelsTakeWhatTheStockLoaderGives(string text)
    {
        using var trained = new Trained(text);
        var model = ml.Model.Load(trained.Model, out var schema);
        int size = ((VectorDataViewType)schema["Features"].Type).Size;
        var data = ml.Data.LoadFromSvmLightFile(trained.Write(text), inputSize: size, zeroBased: true);

        Assert.Equal(trained.Predict(text).Scores, model.Transform(data).GetColumn<float>("Score"));
    }

    [Theory]
    [InlineData("x,y\n1,no\n2,no\n8,yes\n9,yes\n", "yes")]
    [InlineData("x,y\n1,a\n2,a\n8,b\n9,b\n-9,c\n-8,c\n", "b")]
    public void ASavedClassifierNamesItsAnswerInOnnx(string text, string expected)
    {
        using var trained = new Trained(text);
        using var session = new InferenceSession(Export(trained, "Score", "Prediction"));
        using var outputs = session.Run([
            NamedOnnxValue.CreateFromTensor("x", new DenseTensor<float>(new[] { 8.5f }, [1, 1])),
        ]);

        Near(
            trained.Predict("x\n8.5\n").Scores[0],
            outputs
                .Single(output => output.Name.StartsWith("Score", StringComparison.Ordinal))
                .AsEnumerable<float>()
                .Max(),
            1e-5
        );
        Assert.Equal(
            expected,
            outputs
                .Single(output => output.Name.StartsWith("Prediction", StringComparison.Ordinal))
                .AsEnumerable<string>()
                .Single()
        );
    }

    [EnglishLocaleTheory]
    [InlineData("x", "2", false)]
    [InlineData("x", "2", true)]
    [InlineData("colour", "C1", false)]
    [InlineData("colour", "unseen", false)]
    [InlineData("note", "Word 3, unseen 3", false)]
    [InlineData("note", "unseen", false)]
    [InlineData("note", "(Word) 3. Word? 3", false)]
    [InlineData("note", "!", false)]
    public void EveryKindOfColumnScoresTheSameInOnnx(string kept, string cell, bool regression)
    {
        string text = Trained.Rows("x,colour,note,y", 20, (i, _) => $"{i % 3},c{i % 4},word {i % 5},{i / 10}");
        string[] columns = ["x", "colour", "note"];
        using var trained = new Trained(text, request =>
            request with
            {
                Ignore = [.. columns.Except([kept])],
                Text = kept == "note" ? [kept] : null,
                Regression = regression,
            }
        );

        using var session = new InferenceSession(Export(trained, "Score"));
        var input =
            kept == "x"
                ? NamedOnnxValue.CreateFromTensor(kept, new DenseTensor<float>(new[] { 2f }, [1, 1]))
                : NamedOnnxValue.CreateFromTensor(kept, new DenseTensor<string>(new[] { cell }, [1, 1]));
        using var outputs = session.Run([input]);

        Near(trained.Predict($"{kept}\n\"{cell}\"\n").Scores[0], outputs[^1].AsEnumerable<float>().Single(), 1e-5);
    }

    [Fact]
    public void ThreadsThatShareTheReadingChangeNoWeight()
    {
        var cached = ml.Data.Cache(Signs(View(30_000)), "Features", "Label");
        float[] Weights(int threads) =>
            [
                .. ml
                    .BinaryClassification.Trainers.Svm(new() { NumberOfThreads = threads, MaximumEpochs = 2 })
                    .Fit(cached)
                    .Model.Weights,
            ];

        Assert.Equal(Weights(1), Weights(3));
    }

    private static MemoryView View(int rows) =>
        new MemoryView(rows).AddVectors("Features", 2, (int row, ref VBuffer<float> x) =>
            x = new(2, [row / 10f, row % 3])
        );

    private static MemoryView Signs(MemoryView view) =>
        view.Add("Label", BooleanDataViewType.Instance, (int row, ref bool label) => label = row % 2 == 0);

    private byte[] Export(Trained trained, params string[] outputs)
    {
        var model = ml.Model.Load(trained.Model, out var schema);
        var columns = schema.Select(column => new FeatureColumn(
            column.Name,
            column.Type is TextDataViewType ? FeatureKind.Text : FeatureKind.Number,
            [],
            []
        ));
        using var stream = new MemoryStream();
        ml.Model.ConvertToOnnx(model, FeatureColumn.View(0, columns), stream, outputs);
        return stream.ToArray();
    }
}
