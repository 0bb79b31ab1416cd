using Equilibria.Sampling.Plans;

namespace Equilibria.Sampling;

/// <summary>
/// Numbered samples of a problem's random quantities. Sample k is a function of the set and k alone, so it does not
/// matter which thread asks for it, in which order, or after how many restarts.
/// </summary>
internal sealed class SampleSet
{
    /// <summary>
    /// For a set that is used two or three times. More would cost more in fresh memory than in drawing again.
    /// </summary>
    public const int BrieflyKept = 1 << 16;

    /// <summary>32 MB for each evaluator.</summary>
    private const int UsualKeptValues = 1 << 22;

    private readonly Kind kind;
    private readonly Outcomes?[] outcomes = [];
    private readonly List<Outcomes> varying = [];

    private SampleSet(Kind kind, ulong key, long count)
    {
        this.kind = kind;
        Key = key;
        Count = count;
    }

    private SampleSet(Distribution[] sources, List<int> used)
        : this(Kind.Exact, 0, 1)
    {
        outcomes = new Outcomes[sources.Length];
        foreach (int source in used)
        {
            double[] probabilities = sources[source].Probabilities!;
            var possible = new List<int>();
            for (int k = 0; k < probabilities.Length; k++)
            {
                if (probabilities[k] > 0)
                {
                    possible.Add(k);
                }
            }

            var own = new Outcomes([.. possible], probabilities, Stride: Count);
            outcomes[source] = own;
            varying.Add(own);
            Count *= possible.Count;
        }
    }

    /// <summary>Writes one source's values in a block of samples.</summary>
    public delegate void Filler(int source, Distribution law, long first, Span<double> values);

    private enum Kind
    {
        Independent,
        Scrambled,
        Exact,
        Chosen,
    }

    public ulong Key { get; private set; }

    public long Count { get; private set; }

    /// <summary>Rises each time the set is <see cref="Renew"/>ed.</summary>
    public int Version { get; private set; }

    /// <summary>What a sum over the set is multiplied by to give the mean.</summary>
    public double Normalizer => kind == Kind.Exact ? 1 : 1.0 / Count;

    /// <summary>How many numbers an evaluator may keep, so as not to draw this set again.</summary>
    public int KeptValues { get; init; } = UsualKeptValues;

    /// <summary>What evaluators have kept. It goes when the set goes.</summary>
    public Dictionary<object, object> Notes { get; } = [];

    public SamplePlan Plan { get; private init; } = SamplePlan.Plain;

    /// <summary>
    /// Whether means over the set are under its inputs' own laws, and need the plan's weights for that.
    /// </summary>
    public bool NeedsPlansWeights => Plan.IsWeighted && !IsAsDrawn;

    private bool IsAsDrawn { get; init; }

    private Filler? Choice { get; init; }

    public static SampleSet Independent(ulong key, long count) => new(Kind.Independent, key, count) { KeptValues = 0 };

    /// <summary>Scrambled Sobol points. The count is a power of two.</summary>
    public static SampleSet Scrambled(ulong key, long count, SamplePlan plan, int keptValues = UsualKeptValues) =>
        new(Kind.Scrambled, key, count) { KeptValues = keptValues, Plan = plan };

    /// <summary>Samples that are no draws at all, for looking at a model.</summary>
    public static SampleSet Chosen(long count, Filler choice) => new(Kind.Chosen, 0, count) { Choice = choice };

    /// <summary>Every combination of the outcomes of the used sources, each with its probability.</summary>
    public static SampleSet Exact(Distribution[] sources, List<int> used) => new(sources, used);

    /// <summary>The same samples without the plan's weights, for counting how many lie somewhere.</summary>
    public SampleSet AsDrawn() =>
        Plan.IsWeighted
            ? new(kind, Key, Count)
            {
                Plan = Plan,
                IsAsDrawn = true,
                KeptValues = 0,
            }
            : this;

    /// <summary>Becomes another set of the same kind, without allocating.</summary>
    public SampleSet Renew(ulong key, long count)
    {
        Key = key;
        Count = count;
        Version += 1;
        return this;
    }

    /// <summary>
    /// One source's values in a block of samples. Past the end of the set they are valid values, to be given no weight.
    /// </summary>
    public void Fill(int source, Distribution distribution, long first, Span<double> values)
    {
        var block = new PointBlock(Key, Count, first, values.Length);
        switch (kind)
        {
            case Kind.Exact:
                for (int k = 0; k < values.Length; k++)
                {
                    values[k] = outcomes[source]!.At(first + k);
                }
                break;
            case Kind.Chosen:
                Choice!(source, distribution, first, values);
                break;
            case Kind.Independent:
                RandomSequence.Fill(RandomSequence.Derive(Key, source), first, values);
                distribution.Quantiles(values);
                break;
            default:
                if (!Plan.TryFill(source, block, values))
                {
                    block.Fill(source, values);
                    distribution.Quantiles(values);
                }
                break;
        }
    }

    /// <summary>Writes a block's weights for a mean that depends on these groups of the plan.</summary>
    public void Weigh(long first, int[] groups, Span<double> weights)
    {
        if (!Weigh(first, weights))
        {
            weights.Fill(1);
        }

        foreach (int group in groups)
        {
            Plan.MultiplyByWeights(group, new PointBlock(Key, Count, first, weights.Length), weights);
        }
    }

    /// <summary>Writes a block's weights apart from the plan's, or returns false if they are all one.</summary>
    public bool Weigh(long first, Span<double> weights)
    {
        if (kind != Kind.Exact && first + weights.Length <= Count)
        {
            return false;
        }

        for (int k = 0; k < weights.Length; k++)
        {
            weights[k] = first + k < Count ? 1 : 0;
            foreach (var source in varying)
            {
                weights[k] *= source.Probabilities[source.At(first + k)];
            }
        }

        return true;
    }

    /// <summary>
    /// One source, as a digit of the sample's number: it moves to its next outcome every Stride samples.
    /// </summary>
    private sealed record Outcomes(int[] Possible, double[] Probabilities, long Stride)
    {
        public int At(long sample) => Possible[sample / Stride % Possible.Length];
    }
}
