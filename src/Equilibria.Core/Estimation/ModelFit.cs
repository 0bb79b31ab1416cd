using Equilibria.Api;
using Equilibria.Batches;
using Equilibria.Data;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification;
using static System.FormattableString;

namespace Equilibria.Estimation;

/// <summary>
/// Finds the parameters under which a model's equilibria best match some data. A step is one pass over rows: of
/// <see cref="LevenbergMarquardt"/>, of a probe for a parameter that has no effect where it stands, or of
/// <see cref="HeldOutErrors"/>.
/// </summary>
internal sealed class ModelFit : IStepper
{
    /// <summary>
    /// In standard errors. Sampled equilibria move in small jumps as their samples change, so less is asked of them.
    /// </summary>
    private const double Accuracy = 1e-3;
    private const double SampledAccuracy = 0.5;

    /// <summary>The numbers in the normal equations of all columns: 256 MB.</summary>
    private const long MostSums = 1 << 25;

    /// <summary>
    /// A plant that never runs says nothing of its cost. Such a parameter is tried at these multiples of its size.
    /// </summary>
    private static readonly double[] Probes = [0.5, 2, 0.25, 4, 0.0625, 16, -1];

    private readonly Observations data;
    private readonly Unknown[] unknowns;
    private readonly ColumnWeights weighting;
    private readonly Predictor predictor;
    private readonly LevenbergMarquardt search;
    private readonly HeldOutErrors heldOut;
    private readonly int[] rows;
    private readonly List<string> warnings;

    /// <summary>For each parameter, how many of the probes have been tried.</summary>
    private readonly int[] probed;
    private int passes;

    private ModelFit(
        Problem problem,
        Observations data,
        Unknown[] unknowns,
        SolveOptions options,
        CancellationToken stop
    )
    {
        this.data = data;
        this.unknowns = unknowns;
        warnings = [.. problem.Warnings, .. data.Warnings];
        rows = Indices.Select(data.Count, row => row);
        probed = new int[unknowns.Length];
        weighting = new(Indices.Select(data.Figures.Length, data.SpreadOf));
        predictor = new(problem.Source!, unknowns, data, options, stop);
        search = new(unknowns, weighting, problem.IsSampled ? SampledAccuracy : Accuracy);
        heldOut = new(unknowns, weighting, data.Count, options.Seed);

        var print = RunFingerprint.OfOptions(new Run(problem, options));
        problem.Source!.AddTo(print);
        data.AddTo(print);
        Array.ForEach(unknowns, unknown => print.AddText(unknown.Key).Add(unknown.Lower, unknown.Upper));
        Fingerprint = print.Value;
    }

    public long Fingerprint { get; }

    /// <summary>The search takes about as long as the folds do, and about ten passes.</summary>
    public SolveProgress Progress =>
        new(
            search.IsRunning ? 0.5 * passes / (passes + 5.0) : 0.5 + 0.5 * heldOut.Done / (heldOut.Folds + 1.0),
            passes,
            double.NaN
        );

    /// <summary>Reads which parameters are to be estimated.</summary>
    /// <exception cref="InputException">One is not the model's, or is set by a column too.</exception>
    public static Unknown[] Unknowns(Problem problem, Observations data, IEnumerable<string> names)
    {
        var unknowns = Unknown.Parse(names, ColumnMatch.SourceOf(problem));
        if (Array.Find(unknowns, unknown => data.InputKeys.Contains(unknown.Key)) is { } both)
        {
            throw new InputException($"'{both.Key}' is to be estimated, but a column of the data sets it");
        }

        return (long)data.Figures.Length * unknowns.Length * unknowns.Length <= MostSums
            ? unknowns
            : throw new InputException(
                Invariant($"the observed columns times the square of the estimates may be at most {MostSums:N0}")
            );
    }

    /// <summary>A cancellation or the time limit ends it with the best estimates so far, and no intervals.</summary>
    public static FitResult Run(
        Problem problem,
        Observations data,
        Unknown[] unknowns,
        SolveOptions options,
        CancellationToken cancellation
    )
    {
        options = options.Checked();
        using var loop = new StepLoop(options.Checkpointing, options.Progress, options.TimeLimit, cancellation);
        var fit = new ModelFit(problem, data, unknowns, options, loop.Stop);
        var ending = loop.Run(fit);
        FinalPass? last = null;
        try
        {
            last = ending == Ending.Finished ? new FinalPass(fit.predictor, data, fit.search, fit.weighting) : null;
        }
        catch (OperationCanceledException) when (loop.Stop.IsCancellationRequested)
        {
            ending = loop.Interruption;
        }

        return fit.Result(last, ending) with
        {
            Seconds = loop.Seconds,
        };
    }

    public bool Advance(int steps)
    {
        if (search.IsRunning)
        {
            search.Advance(predictor.Sums(search.Trial, rows));
        }
        else if (NextProbe() is { } probe)
        {
            search.Offer(probe, predictor.Sums(probe, rows));
        }
        else if (search.IsConverged && search.Sums.Failures < rows.Length && heldOut.Done < heldOut.Folds)
        {
            heldOut.Step(predictor, search.Point);
        }
        else
        {
            return false;
        }

        passes++;
        return true;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("passes", ref passes);
        archive.Transfer("probed", probed);
        archive.Section("search", search.Transfer);
        archive.Section("held out", heldOut.Transfer);
    }

    private double[]? NextProbe()
    {
        foreach (int p in search.WithoutEffect)
        {
            var unknown = unknowns[p];
            while (probed[p] < Probes.Length)
            {
                double[] probe = [.. search.Point];
                double from = probe[p] == 0 ? unknown.SizeAt(0) : probe[p];
                probe[p] = Math.Clamp(Probes[probed[p]++] * from, unknown.Lower, unknown.Upper);
                if (probe[p] != search.Point[p])
                {
                    return probe;
                }
            }
        }

        return null;
    }

    private FitResult Result(FinalPass? last, Ending ending)
    {
        string? message = last is null ? ending.Explain() : WhyNotConverged(last);
        var jackknife = message is null ? last!.Jackknife : null;
        string[] keys = Array.ConvertAll(unknowns, unknown => unknown.Key);
        var estimates = Indices.Select(unknowns.Length, p =>
            Within(Estimate.Around(search.Point[p], jackknife?.HalfWidth(p)), unknowns[p])
        );
        if (jackknife is not null)
        {
            Warn(
                jackknife.Undetermined,
                "the data cannot identify",
                "other values, alone or together, fit as well, so there is no interval"
            );
            Warn(
                Indices.Where(keys.Length, p => estimates[p].Low is null && !jackknife.Undetermined.Contains(p)),
                "one row alone decides",
                "there is no spread to make an interval of"
            );
            Warn(
                Indices.Where(keys.Length, p =>
                    search.Point[p] == unknowns[p].Lower || search.Point[p] == unknowns[p].Upper
                ),
                "a bound holds",
                "the data would have it further out"
            );
        }

        return new()
        {
            Status = Verifier.StatusOf(
                "Gauss-Newton step",
                message is null ? search.Remaining : double.PositiveInfinity,
                1
            ),
            Message = message,
            Estimates = new NamedValues<Estimate>(keys, estimates),
            Columns = new NamedValues<ColumnFit>(
                Array.ConvertAll(data.Figures, figure => figure.Key),
                Indices.Select(data.Figures.Length, ErrorsOf)
            ),
            Warnings = warnings,
            Rows = rows.Length,
            Passes = passes,
            Points = last?.Points ?? [],
        };

        void Warn(int[] named, string opening, string consequence) =>
            warnings.AddRange(
                named.Length == 0
                    ? []
                    : [$"{opening} {Spelling.List(Array.ConvertAll(named, p => keys[p]), Unknown.Most)}: {consequence}"]
            );
    }

    private static Estimate Within(Estimate estimate, Unknown unknown) =>
        estimate is { Low: { } low, High: { } high }
            ? estimate with
            {
                Low = Math.Max(low, unknown.Lower),
                High = Math.Min(high, unknown.Upper),
            }
            : estimate;

    private string? WhyNotConverged(FinalPass last)
    {
        if (last.Failure is { } failure)
        {
            return Invariant(
                $"{search.Sums.Failures:N0} of the {rows.Length:N0} rows have no equilibrium at these estimates, and are left out; the first is {failure}"
            );
        }

        if (last.Refuted > 0)
        {
            return Invariant(
                $"in {last.Refuted:N0} rows, the point that was fitted is stationary, but is not the equilibrium that a solve finds"
            );
        }

        return search.IsConverged
            ? null
            : "no step lowers the squares, though their gradient is not zero; an equilibrium may jump here, or cease to exist";
    }

    private ColumnFit ErrorsOf(int column)
    {
        double[] observed = data.Column(column);
        double variance = Observations.SquaresAroundMean(observed) / observed.Length;
        double meanSquare = search.Sums.Squares[column] / search.Sums.Counts[column];
        double? heldOutSquare = heldOut.MeanSquare(column);
        return new(
            Math.Sqrt(meanSquare),
            Explained(meanSquare),
            heldOutSquare is { } square ? Math.Sqrt(square) : null,
            Explained(heldOutSquare)
        );

        double? Explained(double? error) => variance > 0 && error >= 0 ? 1 - error / variance : null;
    }
}
