using Equilibria.Learning.Training;
using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Learning.Files;

/// <summary>
/// Trains a classifier as one resumable run: one SVM for two classes, and else one for each class against the rest, in
/// turn.
/// </summary>
internal sealed class ClassFitter(TrainingData data, SvmOptions options, Team team) : IStepper
{
    private readonly int machines = data.Classes.Length == 2 ? 1 : data.Classes.Length;
    private readonly Example[] examples = new Example[data.ClassOfRow.Length];
    private readonly List<(float[] Weights, SvmFit Fit)> finished = [];
    private Fitting? current;

    public SolveProgress Progress
    {
        get
        {
            var part = current?.Progress ?? new(0, 0, double.NaN);
            return part with { Fraction = (finished.Count + part.Fraction) / machines };
        }
    }

    public long Fingerprint =>
        new Fingerprint()
            .Add<int>(data.ClassOfRow)
            .Add(data.Size, (int)options.Method, options.MaximumEpochs ?? 0, options.FitBias ? 1 : 0)
            .Add(options.L2Regularization ?? 0, options.Tolerance ?? 0)
            .Add(options.Seed)
            .Value;

    public bool Advance(int steps)
    {
        if (Current().Advance(steps))
        {
            return true;
        }

        Finish(interrupted: false);
        return finished.Count < machines;
    }

    public void Transfer(Archive archive)
    {
        int count = finished.Count;
        archive.Transfer(ref count);
        for (int k = 0; k < count; k++)
        {
            if (archive.IsReading)
            {
                finished.Add((new float[data.Size + 1], new SvmFit()));
            }

            archive.Transfer(finished[k].Weights);
            finished[k] = (finished[k].Weights, Transfer(archive, finished[k].Fit));
        }

        Current().Transfer(archive);
    }

    /// <summary>
    /// Every SVM's weights and fit. After an interruption the later ones are what little they had come to.
    /// </summary>
    public List<(float[] Weights, SvmFit Fit)> Results()
    {
        while (finished.Count < machines)
        {
            Finish(interrupted: true);
        }

        return finished;
    }

    /// <summary>How the classifier does on its own rows. With two classes, the first has a score of zero.</summary>
    public Confusion Confusion()
    {
        var best = Kernels.Filled(examples.Length, machines == 1 ? 0 : double.NegativeInfinity);
        var chosen = new int[examples.Length];
        var scorer = new Scorer(ProblemFor(positive: 1), examples, team);
        for (int k = 0; k < finished.Count; k++)
        {
            scorer.Primal(Array.ConvertAll(finished[k].Weights, weight => (double)weight));
            for (int i = 0; i < best.Length; i++)
            {
                if (scorer.Scores[i] > best[i])
                {
                    best[i] = scorer.Scores[i];
                    chosen[i] = PositiveClass(k);
                }
            }
        }

        return new Confusion(data.Classes.Length, data.ClassOfRow, chosen);
    }

    private static SvmFit Transfer(Archive archive, SvmFit fit)
    {
        double[] numbers = [fit.Converged ? 1 : 0, fit.Objective, fit.Gap, fit.Epochs, fit.L2Regularization];
        List<GapRecord> history = [.. fit.History];
        List<char> advice = [.. fit.Advice ?? ""];
        archive.Transfer(numbers);
        archive.Transfer(history);
        archive.Transfer(advice);
        return new SvmFit
        {
            Converged = numbers[0] == 1,
            Objective = numbers[1],
            Gap = numbers[2],
            Epochs = numbers[3],
            L2Regularization = numbers[4],
            History = history,
            Advice = advice.Count == 0 ? null : new([.. advice]),
        };
    }

    private void Finish(bool interrupted)
    {
        finished.Add(Current().Result(interrupted));
        current = null;
    }

    private int PositiveClass(int machine) => machines == 1 ? 1 : machine;

    private float Sign(int row, int positive) => data.ClassOfRow[row] == positive ? 1 : -1;

    private Fitting Current() => current ??= Begin(PositiveClass(finished.Count));

    private SvmProblem ProblemFor(int positive)
    {
        var census = new Census(regression: false);
        for (int i = 0; i < examples.Length; i++)
        {
            census.Add(Sign(i, positive), 1);
        }

        return census.Problem(data.Size, options);
    }

    private Fitting Begin(int positive)
    {
        var problem = ProblemFor(positive);
        for (int i = 0; i < examples.Length; i++)
        {
            examples[i] = problem.Example(data.Store.Rows[i], Sign(i, positive), 1);
        }

        return Fitting.InMemory(problem, examples, options, team);
    }
}
