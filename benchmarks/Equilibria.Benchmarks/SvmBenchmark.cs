using Equilibria.Data;
using Equilibria.Learning;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Files;
using Equilibria.Learning.Files.Features;
using Equilibria.Learning.Training;
using Equilibria.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;
using static Equilibria.Benchmarks.Harness;
using static Equilibria.Benchmarks.Table;

namespace Equilibria.Benchmarks;

/// <summary>
/// Each peer runs at the loosest setting of its own stopping rule that brings its objective within the target of the
/// optimum.
/// </summary>
internal sealed class SvmBenchmark
{
    private static readonly double[] Epsilons =
    [
        100,
        10,
        5,
        4,
        3,
        2.5,
        2,
        1.5,
        1,
        0.7,
        0.5,
        0.3,
        0.2,
        0.1,
        0.05,
        0.02,
        0.01,
    ];
    private readonly string path;
    private readonly TrainingData data;
    private readonly Liblinear liblinear;
    private readonly double lambda;
    private readonly double optimum;

    private SvmBenchmark(string name, double lambda)
    {
        path = Path.Combine(Cache, name);
        this.lambda = lambda;
        data = new TrainRequest { File = path, NoScale = true }.Read(FileSource.Disk, default);
        liblinear = new Liblinear(
            data.Store.Rows,
            Array.ConvertAll(data.Targets.ClassOfRow, label => 2.0 * label - 1),
            data.Size
        );
        optimum = Ours("auto", 1e-6, null).Objective;
    }

    private double Cost => 1 / (lambda * data.Targets.ClassOfRow.Length);

    /// <summary>With "quick", ML.NET's trainers and the whole commands are left out.</summary>
    public static void Run(string[] arguments)
    {
        Python("svm_data.py", Cache);
        bool quick = arguments.Contains("quick");
        var wholes = new List<object[]>();
        Header(
            "data, λ",
            "optimum",
            "method, gap",
            "ours, s",
            "ours on one thread",
            "liblinear",
            "liblinear / ours",
            "Fit on an IDataView",
            "SDCA",
            "SDCA / Fit",
            "LinearSvm"
        );
        foreach (
            var (name, lambda) in new[] { ("fashion", 1e-4), ("fashion", 1e-5), ("sparse", 1e-4), ("sparse", 1e-5) }
        )
        {
            var benchmark = new SvmBenchmark(name, lambda);
            double epsilon = benchmark.Compare("auto", 1e-3, withMlNet: !quick);
            if (lambda == 1e-4)
            {
                benchmark.Compare("ssmd", 1e-2, withMlNet: false);
            }

            if (quick || lambda != 1e-4)
            {
                continue;
            }

            var ours = WholeCommand(name, lambda);
            var theirs = benchmark.WholeLiblinear(epsilon);
            wholes.Add([
                name,
                ours.Seconds,
                theirs.Seconds,
                theirs.Seconds / ours.Seconds,
                ours.Megabytes,
                theirs.Megabytes,
            ]);
            if (name != "sparse")
            {
                continue;
            }

            var tenth = WholeCommand("sparse-tenth", lambda);
            wholes.Add(["a tenth of sparse's rows", tenth.Seconds, "", "", tenth.Megabytes, ""]);
        }

        Header("whole command, λ = 1e-4", "ours, s", "liblinear-train", "ratio", "our peak, MB", "its peak");
        wholes.ForEach(Row);
    }

    private static ProcessCost WholeCommand(string name, double regularization) =>
        Whole(
            5,
            Command,
            "train",
            Path.Combine(Cache, name),
            "--lambda",
            $"{regularization}",
            "--no-bias",
            "--no-scale",
            "--output",
            Path.Combine(Cache, "model.zip")
        );

    private ProcessCost WholeLiblinear(double epsilon)
    {
        string model = Path.Combine(Cache, "liblinear.model");
        return Whole(3, "liblinear-train", "-q", "-s", "3", "-c", $"{Cost}", "-e", $"{epsilon}", path, model);
    }

    private TrainResult Ours(string method, double tolerance, int? threads) =>
        new TrainRequest
        {
            File = path,
            Lambda = lambda,
            Method = method,
            Tolerance = tolerance,
            NoBias = true,
            Threads = threads,
        }.Train(data, null, null, default);

    private double Compare(string method, double target, bool withMlNet)
    {
        double ours = Median(5, () => Ours(method, target, null).Seconds);
        double alone = Median(5, () => Ours(method, target, 1).Seconds);
        var (epsilon, theirs) = Loosest(Epsilons, target, setting => liblinear.Train(Cost, setting));
        object[] row =
        [
            $"{Path.GetFileName(path)}, {lambda:0e0}",
            $"{optimum:F7}",
            $"{method}, {target:0e0}",
            ours,
            alone,
            $"{theirs:G3} (-e {epsilon})",
            theirs / ours,
        ];
        Row([.. row, .. withMlNet ? CompareInMlNet(target) : ["", "", "", ""]]);
        return epsilon;
    }

    /// <summary>
    /// ML.NET's trainers always fit a bias, which can only lower their objective, and so favours them.
    /// </summary>
    private object[] CompareInMlNet(double target)
    {
        var context = new MLContext(seed: 1);
        var rows = new MemoryView(data.Targets.ClassOfRow.Length)
            .Add<bool>("Label", BooleanDataViewType.Instance, GetLabel)
            .AddVectors("Features", data.Size, GetFeatures);
        var view = context.Data.Cache(rows, "Label", "Features");
        var trainers = context.BinaryClassification.Trainers;
        var ours = trainers.Svm(new SvmOptions { L2Regularization = lambda, FitBias = false });
        double fit = Median(5, () => Seconds(() => ours.Fit(view)));
        double sdca = Loosest([0.1, 0.03, 0.01, 0.003, 0.001], target, Sdca, runs: 1).Seconds;
        double pegasos = Loosest([4, 32], target, Pegasos, runs: 1).Seconds;
        return [fit, sdca, sdca / fit, pegasos];

        double[] Sdca(double tolerance)
        {
            var options = new SdcaNonCalibratedBinaryTrainer.Options
            {
                LossFunction = new HingeLoss(),
                L2Regularization = (float)lambda,
                L1Regularization = 0,
                ConvergenceTolerance = (float)tolerance,
                MaximumNumberOfIterations = 100,
            };
            return Weights(trainers.SdcaNonCalibrated(options).Fit(view).Model);
        }

        double[] Pegasos(double passes)
        {
            var options = new LinearSvmTrainer.Options
            {
                Lambda = (float)lambda,
                NumberOfIterations = (int)passes,
                NoBias = true,
            };
            return Weights(trainers.LinearSvm(options).Fit(view).Model);
        }
    }

    private static double[] Weights(LinearModelParameters model) =>
        [.. model.Weights.Select(weight => (double)weight), model.Bias];

    private void GetLabel(int number, ref bool label) => label = data.Targets.ClassOfRow[number] == 1;

    private unsafe void GetFeatures(int number, ref VBuffer<float> value)
    {
        var row = data.Store.Rows[number];
        int stored = row.Indices is null ? data.Size : row.Count;
        var editor = VBufferEditor.Create(ref value, data.Size, stored);
        editor.Values.Clear();
        new Span<float>(row.Values, row.Count).CopyTo(editor.Values);
        if (row.Indices is not null)
        {
            new Span<int>(row.Indices, row.Count).CopyTo(editor.Indices);
        }

        value = editor.Commit();
    }

    private (double Setting, double Seconds) Loosest(
        double[] settings,
        double target,
        Func<double, double[]> train,
        int runs = 5
    )
    {
        foreach (double setting in settings)
        {
            double[] weights = [];
            double first = Seconds(() => weights = train(setting));
            if (Objective(weights) <= optimum * (1 + target))
            {
                return (setting, runs == 1 ? first : Median(runs, () => Seconds(() => train(setting))));
            }
        }

        return (settings[^1], double.NaN);
    }

    private double Objective(double[] weights)
    {
        double cost = Cost;
        var problem = new SvmProblem(data.Size, data.Targets.ClassOfRow.Length, lambda, 1, false, 0, 0, cost, cost);
        var examples = data.Store.Rows.Select((row, i) => problem.Example(row, data.Targets.ClassOfRow[i], 1));
        return lambda * new Scorer(problem, [.. examples], new ComputePool(1)).Primal(weights);
    }
}
