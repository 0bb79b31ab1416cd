using Equilibria.Learning.Assessment;
using Equilibria.Learning.Files.Features;
using Equilibria.Learning.Training;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Learning.Files;

/// <summary>Trains a model's SVMs, and those of its folds, in turn and as one resumable run.</summary>
internal sealed class ModelFitter : IStepper
{
    /// <summary>A fold's figures hardly change within this gap, and these epochs bound the cost of a tiny λ.</summary>
    private const double FoldTolerance = 1e-2;

    private const int FoldEpochs = 1000;

    /// <summary>The path of λ, as powers of ten around the default, from the quickest to fit.</summary>
    private static readonly double[] TunedPowers = [3, 2.5, 2, 1.5, 1, 0.5, 0, -0.5, -1, -1.5, -2];

    private readonly TrainingData data;
    private readonly TrainRequest request;
    private readonly SvmOptions options;
    private readonly ComputePool pool;
    private readonly Folds folds;
    private readonly double[]? weights;
    private readonly double[] lambdas;
    private readonly SvmProblem wholeProblem;
    private readonly Trial[] trials;
    private readonly Example[] examples;
    private readonly List<(float[] Weights, SvmFit Fit)> finished = [];
    private Fitting? current;
    private CrossValidation? validation;

    public ModelFitter(TrainingData data, TrainRequest request, ComputePool pool)
    {
        this.data = data;
        this.request = request;
        this.pool = pool;
        var targets = data.Targets;
        options = request.Options;
        folds = new Folds(targets, request.FoldsFor(data), options.Seed);
        weights = request.Balance ? targets.Balance(data.Weights ?? Kernels.Filled(targets.Rows, 1.0)) : data.Weights;
        examples = new Example[targets.Rows];
        wholeProblem = ProblemFor(new Trial(Machine: 0, Trial.NoFold, Step: 0), options);
        double lambda = wholeProblem.Lambda;
        lambdas =
            request.Tune && folds.Count > 0
                ? Array.ConvertAll(TunedPowers, power => lambda * Math.Pow(10, power))
                : [lambda];
        trials = Trial.Plan(targets.Machines, folds, lambdas.Length);
    }

    public SolveProgress Progress
    {
        get
        {
            var part = current?.Progress ?? new(0, 0, double.NaN);
            return part with { Fraction = (finished.Count + part.Fraction) / trials.Length };
        }
    }

    public long Fingerprint
    {
        get
        {
            var print = new Fingerprint()
                .Add<int>(data.Targets.ClassOfRow)
                .Add(data.Size, (int)options.Method, options.MaximumEpochs ?? 0, options.FitBias ? 1 : 0)
                .Add(options.L2Regularization ?? 0, options.Tolerance ?? 0)
                .Add(options.Seed);
            return request.AsFirstRelease
                ? print.Value
                : print.Add<double>(data.Targets.Values).Add<double>(weights).Add(folds.Count, lambdas.Length).Value;
        }
    }

    /// <summary>Null without folds, and until they are all trained.</summary>
    public CrossValidation? Validation
    {
        get
        {
            bool isReady = folds.Count > 0 && finished.Count > Array.FindLastIndex(trials, trial => !trial.IsFinal);
            return validation ??= isReady
                ? new CrossValidation(data.Targets, data.Weights, folds, lambdas, HeldOutScores)
                : null;
        }
    }

    public bool Advance(int steps)
    {
        if (Current().Advance(steps))
        {
            return true;
        }

        finished.Add(Current().Result());
        current = null;
        return finished.Count < trials.Length;
    }

    public void Transfer(Archive archive)
    {
        int count = finished.Count;
        archive.Transfer("count", ref count);
        for (int k = 0; k < count; k++)
        {
            if (archive.IsReading)
            {
                finished.Add((new float[data.Size + 1], new SvmFit()));
            }

            archive.Transfer("weights", finished[k].Weights);
            finished[k] = (finished[k].Weights, finished[k].Fit.Transfer(archive));
        }

        archive.Section("current", Current().Transfer);
    }

    /// <summary>The model's SVMs. After an interruption the later ones are what little they had come to.</summary>
    public List<(float[] Weights, SvmFit Fit)> Results()
    {
        List<(float[] Weights, SvmFit Fit)> results = [];
        for (int k = 0; k < trials.Length; k++)
        {
            if (trials[k].IsFinal)
            {
                results.Add(k < finished.Count ? finished[k] : Unfinished(k).Result(interrupted: true));
            }
        }

        return results;

        Fitting Unfinished(int k) => k == finished.Count ? Current() : Begin(trials[k]);
    }

    /// <summary>Each SVM's score of each training row.</summary>
    public Scores Score(IEnumerable<float[]> machines) =>
        new([.. machines.Select(machine => Score(machine, examples))]);

    private double[] Score(float[] machine, Example[] rows)
    {
        var scorer = new Scorer(wholeProblem, rows, pool);
        scorer.Primal(Array.ConvertAll(machine, weight => (double)weight));
        return scorer.Scores;
    }

    /// <summary>
    /// Each row's scores by the SVMs that did not see it, at a step of the path that may differ by fold.
    /// </summary>
    private Scores HeldOutScores(int[] stepOfFold)
    {
        double[][] heldOut = [.. Enumerable.Range(0, data.Targets.Machines).Select(_ => new double[examples.Length])];
        foreach (var (k, trial) in trials.Index())
        {
            if (trial.IsFinal || trial.Step != stepOfFold[trial.Fold])
            {
                continue;
            }

            int[] rows = [.. folds.Rows(trial.Fold)];
            double[] scores = Score(finished[k].Weights, Array.ConvertAll(rows, row => examples[row]));
            foreach (var (row, score) in rows.Zip(scores))
            {
                heldOut[trial.Machine][row] = score;
            }
        }

        return new(heldOut);
    }

    private Fitting Current() => current ??= Begin(trials[finished.Count]);

    private double Weight(int row, Trial trial) => !trial.IsFinal && folds[row] == trial.Fold ? 0 : weights?[row] ?? 1;

    private SvmProblem ProblemFor(Trial trial, SvmOptions settings)
    {
        var statistics = new LabelStatistics(data.Targets.IsRegression);
        for (int i = 0; i < examples.Length; i++)
        {
            statistics.Add(data.Targets.Label(i, trial.Machine), Weight(i, trial));
        }

        return statistics.Problem(data.Size, settings);
    }

    /// <summary>Both methods minimize one objective, so the folds take the faster.</summary>
    private SvmOptions OptionsFor(Trial trial) =>
        trial.IsFinal
            ? options with
            {
                L2Regularization = request.Tune ? Validation?.Lambda : options.L2Regularization,
            }
            : options with
            {
                L2Regularization = lambdas[trial.Step],
                Method = SvmMethod.Auto,
                Tolerance = Math.Max(FoldTolerance, options.Tolerance ?? 0),
                MaximumEpochs = options.MaximumEpochs ?? FoldEpochs,
            };

    private Fitting Begin(Trial trial)
    {
        var settings = OptionsFor(trial);
        var problem = ProblemFor(trial, settings);

        // The ranges of the dual variables grow as λ falls, and most variables stay at the end where they were.
        double growth = trial.Step > 0 ? lambdas[trial.Step - 1] / lambdas[trial.Step] : 0;
        for (int i = 0; i < examples.Length; i++)
        {
            var example = problem.Example(data.Store.Rows[i], data.Targets.Label(i, trial.Machine), Weight(i, trial));
            example.Dual = growth > 0 ? Math.Clamp(growth * examples[i].Dual, example.Lower, example.Upper) : 0;
            examples[i] = example;
        }

        return Fitting.InMemory(problem, examples, settings, pool);
    }
}
