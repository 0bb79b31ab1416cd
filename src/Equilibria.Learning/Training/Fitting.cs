using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria.Learning.Training;

/// <summary>
/// One SVM in training. It keeps the best weights checked so far and the best lower bound on the optimum, which
/// together prove the gap.
/// </summary>
internal abstract class Fitting(SvmProblem problem, SvmOptions options) : IStepper
{
    public const double UsualTolerance = 1e-3;
    private const double UsualEpochs = 1000;

    /// <summary>
    /// A small data set is given at least this many visits to rows: its epochs cost little, and more of them are
    /// needed.
    /// </summary>
    private const double LeastVisits = 2e7;

    /// <summary>A tolerance and a gap below these are near what weights in single precision can show.</summary>
    private const double FineTolerance = 1e-6;

    private const double FineGap = 1e-5;

    private readonly List<GapRecord> history = [];
    private readonly double[] best = new double[problem.Features + 1];
    private double primal = double.PositiveInfinity;
    private double bound;
    private double epochs;

    public SvmProblem Problem => problem;

    public double Gap => primal <= bound ? 0 : (primal - bound) / bound;

    public double MostEpochs { get; } = options.MaximumEpochs ?? Math.Max(UsualEpochs, LeastVisits / problem.Rows);

    public SolveProgress Progress =>
        new(Math.Min(1, Math.Max(Epochs / MostEpochs, SolveProgress.FractionAt(Gap, Tolerance))), (long)Epochs, Gap);

    public long Fingerprint => 0;

    protected double Tolerance { get; } = options.Tolerance ?? UsualTolerance;

    protected double Epochs
    {
        get => epochs;
        set => epochs = value;
    }

    /// <summary>The weights to be checked next.</summary>
    protected double[] Candidate { get; } = new double[problem.Features + 1];

    protected ulong Key { get; } = new RandomSequence(options.Seed).Key;

    private bool IsConverged => Gap <= Tolerance;

    public static Fitting InMemory(SvmProblem problem, Example[] examples, SvmOptions options, ComputePool pool) =>
        options.Method == SvmMethod.Ssmd
            ? new MirrorFitting(problem, examples, options, pool)
            : new DualFitting(problem, examples, options, pool);

    public bool Advance(int steps)
    {
        Step();
        return !IsConverged && Epochs < MostEpochs;
    }

    public virtual void Transfer(Archive archive)
    {
        archive.Transfer("history", history);
        archive.Transfer("best", best);
        archive.Transfer("primal", ref primal);
        archive.Transfer("bound", ref bound);
        archive.Transfer("epochs", ref epochs);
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

        var fit = new SvmFit
        {
            Converged = IsConverged,
            Objective = problem.Lambda * primal,
            Gap = Gap,
            Epochs = Epochs,
            L2Regularization = problem.Lambda,
            Advice = IsConverged ? null : Advice(),
            History = history,
        };
        return (weights, fit);
    }

    /// <summary>
    /// Does up to an epoch of work, and a <see cref="Check"/> when one is due. One is always due at the last epoch.
    /// </summary>
    protected abstract void Step();

    protected abstract void Check();

    /// <summary>The gap must hold for the weights that the model will store, which are singles.</summary>
    protected void RoundCandidate()
    {
        foreach (ref double weight in Candidate.AsSpan(..^1))
        {
            weight = (float)weight;
        }

        Candidate[^1] = (float)(Candidate[^1] + problem.Centre) - problem.Centre;
    }

    protected void Record(double candidatePrimal, double lowerBound)
    {
        if (candidatePrimal < primal)
        {
            primal = candidatePrimal;
            Candidate.CopyTo(best, 0);
        }

        if (lowerBound > bound)
        {
            bound = lowerBound;
        }

        history.Add(new(Epochs, Gap));
    }

    private string Advice()
    {
        string shortfall = Invariant(
            $"the gap is {Gap:G2} after {Epochs:F0} epochs, above the tolerance of {Tolerance:G2}"
        );
        if (Tolerance < FineTolerance && Gap < FineGap)
        {
            return $"{shortfall}; loosen the tolerance, which is near the precision of the model's weights";
        }

        float storedBias = (float)Math.Abs(problem.Centre);
        double biasSpacing = float.BitIncrement(storedBias) - storedBias;
        if (biasSpacing > Tolerance * problem.Lambda * primal)
        {
            return $"{shortfall}; the labels are too far from zero for a bias in single precision, so subtract "
                + Invariant($"{problem.Centre:G7} from them");
        }

        string forMethod = options switch
        {
            { Streaming: true } => "shuffle the rows, ",
            { Method: SvmMethod.Ssmd } => "use the method auto, ",
            _ => "",
        };
        return $"{shortfall}; allow more epochs, scale the features, {forMethod}or raise the regularization (lambda)";
    }
}
