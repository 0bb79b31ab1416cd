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

    public SolveProgress Progress =>
        current?.Progress is { } part
            ? part with
            {
                Fraction = (finished.Count + part.Fraction) / machines,
            }
            : new((double)finished.Count / machines, 0, double.NaN);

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

    /// <summary>How many rows of each true class were given each class.</summary>
    public int[,] Confusion()
    {
        var best = Kernels.Filled(examples.Length, machines == 1 ? 0 : double.NegativeInfinity);
        var chosen = new int[examples.Length];
        var scorer = new Scorer(new SvmProblem(data.Size, examples.Length, 1, 1, false, 0, 0, 0, 0), examples, team);
        for (int k = 0; k < finished.Count; k++)
        {
            scorer.Primal(Array.ConvertAll(finished[k].Weights, weight => (double)weight));
            for (int i = 0; i < best.Length; i++)
            {
                if (scorer.Scores[i] > best[i])
                {
                    (best[i], chosen[i]) = (scorer.Scores[i], machines == 1 ? 1 : k);
                }
            }
        }

        var counts = new int[data.Classes.Length, data.Classes.Length];
        for (int i = 0; i < best.Length; i++)
        {
            counts[data.ClassOfRow[i], chosen[i]]++;
        }

        return counts;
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

    private Fitting Current()
    {
        if (current is not null)
        {
            return current;
        }

        int positive = machines == 1 ? 1 : finished.Count;
        var census = new Census(regression: false);
        foreach (int label in data.ClassOfRow)
        {
            census.Add(label == positive ? 1 : -1, 1);
        }

        var problem = census.Problem(data.Size, options);
        for (int i = 0; i < examples.Length; i++)
        {
            examples[i] = problem.Example(data.Store.Rows[i], data.ClassOfRow[i] == positive ? 1 : -1, 1);
        }

        return current = Fitting.InMemory(problem, examples, options, team);
    }
}
