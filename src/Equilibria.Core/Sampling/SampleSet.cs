namespace Equilibria.Sampling;

/// <summary>
/// Numbered samples of a problem's random quantities. Sample k is a function of the set and k alone, so it does not
/// matter which thread asks for it, in which order, or after how many restarts.
/// </summary>
internal sealed class SampleSet
{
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

    private enum Kind
    {
        Independent,
        Scrambled,
        Exact,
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

    public static SampleSet Independent(ulong key, long count) => new(Kind.Independent, key, count) { KeptValues = 0 };

    /// <summary>Scrambled Sobol points. The count is a power of two.</summary>
    public static SampleSet Scrambled(ulong key, long count, int keptValues = UsualKeptValues) =>
        new(Kind.Scrambled, key, count) { KeptValues = keptValues };

    /// <summary>Every combination of the outcomes of the used sources, each with its probability.</summary>
    public static SampleSet Exact(Distribution[] sources, List<int> used) => new(sources, used);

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
        if (kind == Kind.Exact)
        {
            for (int k = 0; k < values.Length; k++)
            {
                values[k] = outcomes[source]!.At(first + k);
            }

            return;
        }

        ulong key = RandomSequence.Derive(Key, source);
        if (kind == Kind.Scrambled)
        {
            Sobol.Fill(key, source, first, Count, values);
        }
        else
        {
            RandomSequence.Fill(key, first, values);
        }

        distribution.Quantiles(values);
    }

    /// <summary>Writes a block's weights, or returns false if they are all one.</summary>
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
