using CsCheck;
using Equilibria.Algorithms.StochasticApproximation;
using Equilibria.Learning;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Equilibria.Studies;
using Equilibria.Tests.Support;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;
using Microsoft.ML.Trainers;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Learning.Adapters;

public class TrainerTests
{
    private const int Size = 40;

    private readonly MLContext ml = new(seed: 1);

    /// <summary>Some rows dense and some sparse. Feature 0 matters most, then feature 1.</summary>
    private static readonly Point[] Points =
    [
        .. Enumerable
            .Range(0, 400)
            .Select(i =>
            {
                var random = new RandomSequence(i);
                float[] x =
                [
                    .. Enumerable
                        .Range(0, Size)
                        .Select(j =>
                            j < 2 || random.NextUniform() < (i % 2 == 0 ? 0.1 : 0.7) ? (float)random.NextNormal() : 0
                        ),
                ];
                return new Point { Features = x, Label = 2 * x[0] - x[1] + 0.5 + 0.4 * random.NextNormal() > 0 };
            }),
    ];

    private IDataView Data => ml.Data.LoadFromEnumerable(Points);

    [Theory]
    [InlineData(SvmMethod.Auto, false, 1e-6)]
    [InlineData(SvmMethod.Ssmd, false, 1e-3)]
    [InlineData(SvmMethod.Ssmd, true, 1e-2)]
    public void TheObjectiveIsRightAndTheGapBoundsItsExcess(SvmMethod method, bool streaming, double tolerance)
    {
        // The optimum comes from Core's Newton method on the same objective, which shares no code with the trainers.
        var model = new Model();
        var w = Enumerable.Range(0, Size + 1).Select(j => model.Variable(Invariant($"w{j}"))).ToArray();
        model.Minimize(
            0.025 * Expr.Sum(w.Select(v => v * v))
                + Expr.Sum(
                    Points.Select(p =>
                        Expr.Max(
                            0,
                            1 - (p.Label ? 1 : -1) * (w[Size] + Expr.Sum(p.Features.Select((x, j) => x * w[j])))
                        )
                    )
                ) / Points.Length
        );
        double optimum = Solver.Solve(model.Compile()).Players["planner"].Objective.Value;

        var trainer = ml.BinaryClassification.Trainers.Svm(
            new()
            {
                L2Regularization = 0.05,
                Method = method,
                Streaming = streaming,
                Tolerance = tolerance,
            }
        );
        var fitted = trainer.Fit(Data).Model;
        double objective =
            0.025 * Weights(fitted).Sum(v => v * v)
            + Points.Average(p =>
                Math.Max(
                    0,
                    1 - (p.Label ? 1 : -1) * (fitted.Bias + p.Features.Zip(Weights(fitted), (x, v) => x * v).Sum())
                )
            );
        Near(objective, trainer.LastFit.Objective, 1e-10);
        Assert.True(trainer.LastFit.Converged);
        Assert.InRange(trainer.LastFit.Gap, objective / optimum - 1 - 1e-8, tolerance);
    }

    [Theory]
    [InlineData("tseng")]
    [InlineData("nesterov")]
    public void LazyStepsAreCoresMirrorDescent(string rule)
    {
        var options = new SvmOptions { L2Regularization = 0.1 };
        var reader = new ExampleReader(Data, "Features", "Label", BooleanDataViewType.Instance);
        var statistics = new LabelStatistics(regression: false);
        var examples = new Example[reader.Load().Rows.Count];
        reader.Held.AddTo(statistics);
        reader.Held.Fill(statistics.Problem(Size, options), examples);
        var lazy = new LazyMirrorDescent(
            statistics.Problem(Size, options),
            rule == "tseng" ? MirrorRule.Tseng : MirrorRule.Nesterov
        );
        lazy.Visit(examples, [.. Enumerable.Range(0, 1000).Select(k => k % Points.Length)], Points.Length);
        var average = new double[Size + 1];
        lazy.Average(average);
        GC.KeepAlive(reader);

        double[] infinite = [.. Enumerable.Repeat(double.PositiveInfinity, Size + 1)];
        var plain = Problem.FromMap(
            new HingeInOrder(0.1),
            FeasibleSet.Box([.. infinite.Select(v => -v)], infinite),
            isGradient: true
        );
        Near(Trajectory.Of(plain, Method($"ssmd rule={rule} mu=0.1", 1000), [1000])[0].Point, average, 1e-10);
    }

    [Fact]
    public unsafe void RowKernelsMatchTheirScalarTwins() =>
        ForAll(Gen.Select(Gen.Int[1, 9], Gen.Float[-2, 2].Array[1, 70]), 100, input =>
        {
            var (stride, values) = input;
            var store = new RowStore();
            store.Add([.. values.Select((_, k) => k * stride)], values);
            double[] w = [.. Enumerable.Range(0, values.Length * stride).Select(j => Math.Sin(j))];
            fixed (double* weights = w)
            {
                Near(values.Select((v, k) => v * Math.Sin(k * stride)).Sum(), store.Rows[0].Dot(weights), 1e-12);
                store.Rows[0].AddTo(weights, 3);
            }

            Near(
                Enumerable
                    .Range(0, w.Length)
                    .Select(j => Math.Sin(j) + (j % stride == 0 ? 3.0 * values[j / stride] : 0)),
                w,
                1e-14
            );
            Near(values.Sum(v => (double)v * v), store.Rows[0].SquaredNorm(), 1e-12);
            GC.KeepAlive(store);
        });

    [Theory]
    [InlineData(SvmMethod.Auto)]
    [InlineData(SvmMethod.Ssmd)]
    public void OneSeedGivesOneModelForDenseAndSparseInput(SvmMethod method)
    {
        var sparse = new MemoryView(Points.Length)
            .Add("Label", BooleanDataViewType.Instance, (int row, ref bool label) => label = Points[row].Label)
            .AddVectors("Features", Size, (int row, ref VBuffer<float> value) =>
            {
                int[] indices = [.. Enumerable.Range(0, Size).Where(j => Points[row].Features[j] != 0)];
                value = new(Size, indices.Length, [.. indices.Select(j => Points[row].Features[j])], indices);
            });

        double[] Fit(IDataView data, long seed, int threads) =>
            Weights(
                ml.BinaryClassification.Trainers.Svm(
                        new()
                        {
                            Method = method,
                            Tolerance = 0.01,
                            Seed = seed,
                            NumberOfThreads = threads,
                        }
                    )
                    .Fit(data)
                    .Model
            );
        Assert.Equal(Fit(Data, 1, 1), Fit(sparse, 1, 3));
        Assert.NotEqual(Fit(Data, 1, 1), Fit(Data, 2, 1));
    }

    [Fact]
    public unsafe void RowsAreReadWholeAndAnyValueThatIsNotFiniteIsFound() =>
        ForAll(
            Gen.Select(
                Gen.OneOf(1.5f, 0f, -0f).Array[1, 37],
                Gen.Int[0, 36],
                Gen.Bool.Select(missing => missing ? float.NaN : float.NegativeInfinity)
            ),
            200,
            input =>
            {
                var (values, place, bad) = input;

                RowStore Load() =>
                    new ExampleReader(
                        new MemoryView(1).AddVectors("Features", values.Length, (int _, ref VBuffer<float> value) =>
                            value = new(values.Length, values)
                        ),
                        "Features"
                    ).Load();
                var store = Load();
                var read = new double[values.Length];
                fixed (double* start = read)
                {
                    store.Rows[0].AddTo(start, 1);
                }

                GC.KeepAlive(store);
                Near(values.Select(value => (double)value), read, 0);
                values[place % values.Length] = bad;
                Assert.Contains(
                    $"row 1: feature {place % values.Length} ",
                    Assert.Throws<InputException>(Load).Message
                );
            }
        );

    [Fact]
    public void StreamingTakesTheSameMemoryForTenTimesTheRows()
    {
        long Allocated(int rows)
        {
            var data = new MemoryView(rows)
                .Add("Label", BooleanDataViewType.Instance, (int row, ref bool label) =>
                    label = Points[row % Points.Length].Label
                )
                .AddVectors("Features", Size, (int row, ref VBuffer<float> value) =>
                    value = new(Size, Points[row % Points.Length].Features)
                );
            long before = GC.GetAllocatedBytesForCurrentThread();
            new ViewFitter(
                data,
                new()
                {
                    Streaming = true,
                    MaximumEpochs = 1,
                    L2Regularization = 0.01,
                },
                new(catalog: null),
                FitTask.Binary
            ).Fit();
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.InRange(Allocated(600_000), 0, 1.1 * Allocated(60_000));
    }

    [Fact]
    public void WeightsActAsRepeatsAndBalancingAsWeights()
    {
        var options = new SvmOptions
        {
            L2Regularization = 0.05,
            Tolerance = 1e-7,
            FitBias = false,
        };

        double[] Fit(IEnumerable<Point> points, SvmOptions with) =>
            Weights(ml.BinaryClassification.Trainers.Svm(with).Fit(ml.Data.LoadFromEnumerable(points)).Model);

        IEnumerable<Point> Weighted(float positive, float negative) =>
            Points.Select(p => new Point
            {
                Features = p.Features,
                Label = p.Label,
                Weight = p.Label ? positive : negative,
            });
        Near(
            Fit(Points.Concat(Points.Where(p => p.Label)), options),
            Fit(Weighted(2, 1), options with { ExampleWeightColumnName = "Weight" }),
            2e-3
        );
        Near(
            Fit(
                Weighted(Points.Count(p => !p.Label), Points.Count(p => p.Label)),
                options with
                {
                    ExampleWeightColumnName = "Weight",
                }
            ),
            Fit(Points, options with { BalanceClasses = true }),
            2e-3
        );
        Assert.Equal(0, Fit(Points, options)[^1]);
    }

    [Fact]
    public void RegressionFindsALineFarFromZero()
    {
        var data = new MemoryView(Points.Length)
            .AddNumbers("Target", row => 1000 + 3 * Points[row].Features[0])
            .AddVectors("Features", 2, (int row, ref VBuffer<float> value) =>
                value = new(2, Points[row].Features[..2])
            );
        var model = ml
            .Regression.Trainers.Svm(
                new()
                {
                    LabelColumnName = "Target",
                    Epsilon = 0.01,
                    L2Regularization = 1e-4,
                }
            )
            .Fit(data);
        Near([3, 0, 1000], Weights(model.Model), 0.01);
        Assert.InRange(ml.Regression.Evaluate(model.Transform(data), "Target").MeanAbsoluteError, 0, 0.01);
    }

    [Fact]
    public void MulticlassTakesAnyLabelNameAndReportsEachFit()
    {
        var fits = new List<SvmFit>();
        var data = new MemoryView(Points.Length)
            .AddText("Kind", row =>
                "abc"[Points[row].Features[..3].Index().MaxBy(entry => entry.Item).Index].ToString()
            )
            .AddVectors("Features", 3, (int row, ref VBuffer<float> value) =>
                value = new(3, Points[row].Features[..3])
            );
        var model = ml
            .Transforms.Conversion.MapValueToKey("Kind")
            .Append(ml.MulticlassClassification.Trainers.Svm(new() { LabelColumnName = "Kind", OnFit = fits.Add }))
            .Fit(data);
        Assert.InRange(ml.MulticlassClassification.Evaluate(model.Transform(data), "Kind").MicroAccuracy, 0.93, 1);
        Assert.True(fits.Count >= 3 && fits.TrueForAll(fit => fit.Converged));
    }

    [Fact]
    public void EvaluatesWithACalibrator()
    {
        var model = ml
            .BinaryClassification.Trainers.Svm()
            .Append(ml.BinaryClassification.Calibrators.Platt())
            .Fit(Data);
        Assert.InRange(ml.BinaryClassification.Evaluate(model.Transform(Data)).AreaUnderRocCurve, 0.97, 1);
    }

    [Fact]
    public void CrossValidates() =>
        Assert.All(
            ml.BinaryClassification.CrossValidateNonCalibrated(Data, ml.BinaryClassification.Trainers.Svm(), 4),
            fold => Assert.InRange(fold.Metrics.Accuracy, 0.8, 1)
        );

    [Fact]
    public void ServesAPredictionEngine()
    {
        var model = ml.BinaryClassification.Trainers.Svm().Fit(Data);
        using var engine = ml.Model.CreatePredictionEngine<Point, Scored>(model);
        Near(
            model.Model.Bias + Points[3].Features.Zip(Weights(model.Model), (x, w) => x * w).Sum(),
            engine.Predict(Points[3]).Score,
            1e-5
        );
    }

    [Fact]
    public void PermutationImportanceFindsTheFeaturesThatMatter()
    {
        var importance = ml.BinaryClassification.PermutationFeatureImportance(
            ml.BinaryClassification.Trainers.Svm().Fit(Data),
            Data,
            permutationCount: 2
        );
        Assert.Equal(
            [0, 1],
            importance.Index().OrderBy(entry => entry.Item.AreaUnderRocCurve.Mean).Take(2).Select(entry => entry.Index)
        );
    }

    [Fact]
    public void ASavedModelLoadsWithoutEquilibriaAndShowsItsWeights()
    {
        using var scratch = new Scratch();
        var model = ml.BinaryClassification.Trainers.Svm().Fit(Data);
        ml.Model.Save(model, Data.Schema, scratch["model.zip"]);
        string rows = scratch.Write(
            "rows.csv",
            "header\n"
                + string.Concat(
                    Points.Select(p => string.Join(',', p.Features.Select(x => Invariant($"{x}"))) + ",1,1\n")
                )
        );
        Near(
            model.Transform(Data).GetColumn<float>("Score").Select(score => (double)score),
            StockLoader.Scores(scratch["model.zip"], rows),
            1e-6
        );
        var loaded = (ISingleFeaturePredictionTransformer<object>)ml.Model.Load(scratch["model.zip"], out _);
        Assert.Equal(Weights(model.Model), Weights((LinearBinaryModelParameters)loaded.Model));
    }

    [Fact]
    public void ExportsToOnnx()
    {
        var model = ml.BinaryClassification.Trainers.Svm().Fit(Data);
        using var stream = new MemoryStream();
        ml.Model.ConvertToOnnx(model, Data, stream, "Score");
        using var session = new InferenceSession(stream.ToArray());
        using var outputs = session.Run([
            NamedOnnxValue.CreateFromTensor("Features", new DenseTensor<float>(Points[0].Features, [1, Size])),
        ]);
        Near(
            model.Transform(Data).GetColumn<float>("Score").First(),
            outputs.Single().AsEnumerable<float>().Single(),
            1e-5
        );
    }

    [Fact]
    public void AShortFitSaysWhatToChange()
    {
        var trainer = ml.BinaryClassification.Trainers.Svm(new() { L2Regularization = 1e-6, MaximumEpochs = 2 });
        trainer.Fit(Data);
        Assert.False(trainer.LastFit.Converged);
        Assert.Contains("more epochs", trainer.LastFit.Advice);
    }

    [Fact]
    public void BadDataIsRefused()
    {
        string Refusal(IEnumerable<Point> points, SvmOptions options = null) =>
            Assert
                .Throws<InputException>(() =>
                    ml.BinaryClassification.Trainers.Svm(options ?? new()).Fit(ml.Data.LoadFromEnumerable(points))
                )
                .Message;
        Assert.Contains("no rows", Refusal([]));
        Assert.Contains("two classes", Refusal(Points.Where(p => p.Label)));
        Assert.Contains(
            "row 2: feature 39",
            Refusal([Points[0], new() { Features = [.. new float[Size - 1], float.PositiveInfinity] }])
        );
        Assert.Contains("it has Features, Label, Weight", Refusal(Points, new() { LabelColumnName = "Kind" }));
    }

    [Fact]
    public void AnyViewSuppliesScenarios()
    {
        var model = new Model();
        var row = model.Rows(Data.ToScenarioTable());
        var x = model.Variable("x");
        model.Minimize(Expr.Pow(x - row["Features.1"] - row["Label"], 2));
        Near(
            Points.Average(p => (double)p.Features[1] + (p.Label ? 1 : 0)),
            Solver.Solve(model.Compile()).Variables["x"].Value,
            1e-9
        );
    }

    private static double[] Weights(LinearModelParameters model) =>
        [.. model.Weights.Select(weight => (double)weight), model.Bias];

    public sealed class Point
    {
        [VectorType(Size)]
        public float[] Features { get; set; }

        public bool Label { get; set; }

        public float Weight { get; set; } = 1;
    }

    public sealed class Scored
    {
        public float Score { get; set; }
    }

    private sealed class HingeInOrder(double lambda) : ISampledMap
    {
        private int calls;

        public void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result)
        {
            var example = Points[calls++ % Points.Length];
            double[] x = [.. example.Features.Select(v => (double)v), 1];
            double y = example.Label ? 1 : -1;
            double margin = y * x.Zip(point.ToArray(), (a, b) => a * b).Sum();
            for (int j = 0; j < x.Length; j++)
            {
                result[j] = lambda * point[j] - (margin < 1 ? y * x[j] : 0);
            }
        }
    }
}
