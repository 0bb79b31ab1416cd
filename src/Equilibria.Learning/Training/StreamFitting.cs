using System.Runtime.InteropServices;
using Equilibria.Learning.Adapters;
using Equilibria.LinearAlgebra;

namespace Equilibria.Learning.Training;

/// <summary>
/// The method ssmd on data that is read again in each epoch, a shuffled block at a time, in space that does not grow
/// with the rows. The lower bound is the best of a <see cref="MarginBound"/> and, for when too many examples are near
/// the kink to be kept, of dual variables that are taken from the scores, smoothed over a few widths at once.
/// </summary>
internal sealed unsafe class StreamFitting(SvmProblem problem, ExampleReader reader, SvmOptions options)
    : Fitting(problem, options)
{
    /// <summary>A check reads all the data once more, so the epochs grow by this factor between two.</summary>
    private const double CheckSpacing = 1.5;

    /// <summary>The margin's sweeps end within this fraction of the tolerance of their own optimum.</summary>
    private const double SlackShare = 0.1;

    private static readonly double[] SmoothingWidths = [0.3, 0.1, 0.03, 0.01];
    private readonly LazyMirrorDescent descent = new(problem);
    private readonly double[][] sums = Array.ConvertAll(SmoothingWidths, _ => new double[problem.Features + 1]);
    private readonly MarginBound margin = new(problem, new RandomSequence(options.Seed).Key);
    private readonly List<int> order = [];
    private double checkedAt;

    protected override void Step()
    {
        long block = 0;
        Epochs++;
        ulong key = RandomSequence.Derive(Key, (long)Epochs);
        reader.Stream(Problem, new Random((int)(key >> 33)), examples =>
        {
            CollectionsMarshal.SetCount(order, examples.Length);
            Shuffle.Fresh(CollectionsMarshal.AsSpan(order), RandomSequence.Derive(key, block++));
            descent.Visit(examples, CollectionsMarshal.AsSpan(order), Problem.Rows);
        });
        if (Epochs >= Math.Min(MostEpochs, CheckSpacing * checkedAt))
        {
            Check();
        }
    }

    protected override void Check()
    {
        descent.Average(Candidate);
        RoundCandidate();
        double primal = Kernels.Dot(Candidate, Candidate) / 2;

        var credits = new double[SmoothingWidths.Length];
        Array.ForEach(sums, sum => Array.Clear(sum));
        reader.Stream(Problem, null, examples =>
        {
            foreach (ref var example in examples)
            {
                primal += Accumulate(ref example, credits);
            }
        });
        double visits = (Epochs - checkedAt) * Problem.Rows;
        double bound = margin.Finish(visits, enough: primal / (1 + Tolerance), SlackShare * Tolerance * primal);
        for (int k = 0; k < SmoothingWidths.Length; k++)
        {
            // Any dual point may be shrunk towards zero; this is the best factor.
            double square = Kernels.Dot(sums[k], sums[k]);
            double factor = square > 0 ? Math.Clamp(credits[k] / square, 0, 1) : 1;
            bound = Math.Max(bound, factor * credits[k] - factor * factor * square / 2);
        }

        checkedAt = Epochs;
        Record(primal, bound);
    }

    private double Accumulate(ref Example example, double[] credits)
    {
        double score;
        fixed (double* w = Candidate)
        {
            score = Problem.Score(example.Row, w);
        }

        margin.Add(example, score);

        for (int k = 0; k < SmoothingWidths.Length; k++)
        {
            double dual = example.SmoothedDualValue(score, Problem.Epsilon, SmoothingWidths[k]);
            if (dual == 0)
            {
                continue;
            }

            credits[k] += Problem.Credit(example, dual);
            fixed (double* sum = sums[k])
            {
                Problem.Add(example.Row, dual, sum);
            }
        }

        return example.Loss(score, Problem.Epsilon);
    }
}
