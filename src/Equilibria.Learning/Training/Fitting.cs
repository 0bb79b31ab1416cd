using Equilibria.Numerics;
using Equilibria.Running;
using static System.FormattableString;

namespace Equilibria.Learning.Training;

/// <summary>
/// One SVM in training. It keeps the best weights checked so far and the best lower bound on the optimum, which
/// together prove the gap.
/// </summary>
internal abstract class Fitting(SvmProblem problem, SvmOptions options) : IStepper
{
    private readonly List<GapRecord> history = [];
    private readonly double[] best = new double[problem.Features + 1];
    private double primal = double.PositiveInfinity,
        bound;

    public SvmProblem Problem => problem;

    public double Gap => primal <= bound ? 0 : (primal - bound) / bound;

    /// <summary>A small data set is given more epochs: they cost little, and more of them are needed.</summary>
    public double MostEpochs { get; } = options.MaximumEpochs ?? Math.Max(1000, 2e7 / problem.Rows);

    public SolveProgress Progress =>
        new(
            Math.Min(1, Math.Max(Epochs / MostEpochs, Gap < 1 ? Math.Log(Gap) / Math.Log(Tolerance) : 0)),
            (long)Epochs,
            Gap
        );

    public long Fingerprint => 0;

    protected double Tolerance { get; } = options.Tolerance ?? 1e-3;

    protected double Epochs { get; set; }

    /// <summary>The weights to be checked next.</summary>
    protected double[] Candidate { get; } = new double[problem.Features + 1];

    protected ulong Key { get; } = new RandomSequence(options.Seed).Key;

    public static Fitting InMemory(SvmProblem problem, Example[] examples, SvmOptions options, Team team) =>
        options.Method == SvmMethod.Ssmd
            ? new MirrorFitting(problem, examples, options, team)
            : new DualFitting(problem, examples, options, team);

    public bool Advance(int steps)
    {
        Step();
        return !(Gap <= Tolerance) && Epochs < MostEpochs;
    }

    public virtual void Transfer(Archive archive)
    {
        double epochs = Epochs;
        archive.Transfer(history);
        archive.Transfer(best);
        archive.Transfer(ref primal, ref bound);
        archive.Transfer(ref epochs);
        Epochs = epochs;
    }

    /// <summary>The weights, with the bias last, and what is proven of them.</summary>
    public (float[] Weights, SvmFit Fit) Result(bool interrupted = false)
    {
        if (interrupted)
        {
            Check();
        }

        float[] weights = Array.ConvertAll(best, weight => (float)weight);
        weights[^1] = (float)(best[^1] + problem.Centre);

        // ML.NET would silently turn a NaN into a model of zeros.
        if (!double.IsFinite(primal) || !Array.TrueForAll(weights, float.IsFinite))
        {
            throw new InputException("training overflowed; scale the features, or raise the regularization");
        }

        string? advice =
            Gap <= Tolerance
                ? null
                : Invariant($"the gap is {Gap:G2} after {Epochs:F0} epochs, above the tolerance of {Tolerance:G2}; ")
                    + (
                        Tolerance < 1e-6 && Gap < 1e-5
                            ? "loosen the tolerance, which is near the precision of the model's weights"
                            : $"allow more epochs, scale the features, {(options.Streaming ? "shuffle the rows, " : options.Method == SvmMethod.Ssmd ? "use the method auto, " : "")}or raise the regularization (lambda)"
                    );
        return (
            weights,
            new SvmFit
            {
                Converged = Gap <= Tolerance,
                Objective = problem.Lambda * primal,
                Gap = Gap,
                Epochs = Epochs,
                L2Regularization = problem.Lambda,
                Advice = advice,
                History = history,
            }
        );
    }

    /// <summary>
    /// Does up to an epoch of work, and a <see cref="Check"/> when one is due. One is always due at the last epoch.
    /// </summary>
    protected abstract void Step();

    protected abstract void Check();

    /// <summary>The gap must hold for the weights that the model will store, which are singles.</summary>
    protected void RoundCandidate()
    {
        foreach (ref double weight in Candidate.AsSpan())
        {
            weight = (float)weight;
        }
    }

    protected void Record(double candidatePrimal, double lowerBound)
    {
        if (candidatePrimal < primal)
        {
            Candidate.CopyTo(best, 0);
        }

        (primal, bound) = (
            candidatePrimal < primal ? candidatePrimal : primal,
            lowerBound > bound ? lowerBound : bound
        );
        history.Add(new(Epochs, Gap));
    }
}
