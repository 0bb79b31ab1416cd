using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Sampling;

namespace Equilibria.Kkt.TwoStage;

/// <summary>Finitely many scenarios: a row of draws for each, and probabilities that add up to 1.</summary>
internal sealed class Scenarios
{
    /// <summary>The samples that are drawn at once.</summary>
    private const int Block = 128;

    private Scenarios(int count, int sources)
    {
        Draws = new LaneTable(count, sources);
        Weights = new LaneTable(count, 1);
    }

    public LaneTable Draws { get; }

    /// <summary>Zero for the rows that only fill up.</summary>
    public LaneTable Weights { get; }

    public int Count => Draws.Rows;

    /// <summary>For scenarios that were picked from others, the row that each had there.</summary>
    public int[] Origins { get; private init; } = [];

    /// <summary>Rows of draws, with probabilities in proportion to the weights.</summary>
    public static Scenarios Listed(double[][] draws, double[] weights)
    {
        var scenarios = new Scenarios(draws.Length, draws[0].Length);
        for (int row = 0; row < draws.Length; row++)
        {
            scenarios.Draws.WriteRow(row, draws[row]);
            scenarios.Weights[row, 0] = weights[row];
        }

        return scenarios.Finished();
    }

    /// <summary>The samples of some sets, with equal weight for each set.</summary>
    public static Scenarios Of(ModelData model, List<int> sources, params SampleSet[] sets)
    {
        int each = (int)sets[0].Count;
        var scenarios = new Scenarios(each * sets.Length, sources.Count);
        for (int set = 0; set < sets.Length; set++)
        {
            scenarios.Fill(model, sources, sets[set], 0, set * each, each);
        }

        // At N^(−1/3), a kernel's bias falls faster than the sampling error of a probability (Azzalini 1981).
        foreach (
            int column in Indices.Where(sources.Count, column =>
                model.Sources[sources[column]].Family == LawFamily.Bandwidth
            )
        )
        {
            for (int row = 0; row < scenarios.Count; row++)
            {
                scenarios.Draws[row, column] = 1 / Math.Cbrt(scenarios.Count);
            }
        }

        return scenarios.Finished();
    }

    /// <summary>Of a problem with two stages in which nothing is sampled.</summary>
    public static Scenarios All(Problem problem) => Of(problem.Model, problem.UsedSources, problem.Scenarios());

    /// <summary>Some consecutive samples of a set.</summary>
    public static Scenarios Stretch(ModelData model, List<int> sources, SampleSet samples, long first, int count)
    {
        var scenarios = new Scenarios(count, sources.Count);
        scenarios.Fill(model, sources, samples, first, 0, count);
        return scenarios.Finished();
    }

    /// <summary>Some of the scenarios, with probabilities in proportion to the weights.</summary>
    public Scenarios Pick(int[] rows, double[] weights)
    {
        var picked = new Scenarios(rows.Length, Draws.Columns) { Origins = rows };
        for (int k = 0; k < rows.Length; k++)
        {
            picked.Draws.CopyRow(Draws, rows[k], k);
            picked.Weights[k, 0] = weights[k];
        }

        return picked.Finished();
    }

    /// <summary>
    /// Makes some scenarios a little likelier. With equal weights a fraction such as one half is met exactly by a whole
    /// number of them, and a sample then has a range of solutions where its law has one.
    /// </summary>
    /// <param name="spacing">One scenario in this many is changed.</param>
    /// <param name="mostChange">The largest fraction of its weight that it gains or loses.</param>
    /// <param name="random">Says by how much.</param>
    public Scenarios Untied(int spacing, double mostChange, RandomSequence random)
    {
        for (int row = 0; row < Count; row += spacing)
        {
            Weights[row, 0] *= 1 + mostChange * random.NextProbe();
        }

        return Finished();
    }

    /// <summary>These, and some more that together have a small weight.</summary>
    public Scenarios With(double[][] draws, double weight) =>
        Listed(
            [.. Indices.Select(Count, Draws.Row), .. draws],
            [.. Weights.Column(0), .. Kernels.Filled(draws.Length, weight / draws.Length)]
        );

    /// <summary>
    /// At most so many that stand for all: one from each equal slice of the probability. Each is from a random place in
    /// its slice, so that a table's own period, such as the hours of the day, does not fall in step with the slices.
    /// </summary>
    public Scenarios Thinned(int most)
    {
        if (Count <= most)
        {
            return Pick(Indices.Select(Count, k => k), Weights.Column(0));
        }

        var random = new RandomSequence(0);
        var rows = new List<int>();
        var weights = new List<double>();
        int row = 0;
        double reached = Weights[0, 0];
        for (int slice = 0; slice < most; slice++)
        {
            double wanted = (slice + random.NextUniform()) / most;
            while (reached < wanted && row + 1 < Count)
            {
                reached += Weights[++row, 0];
            }

            if (rows is not [.., int last] || last != row)
            {
                rows.Add(row);
                weights.Add(0);
            }

            weights[^1]++;
        }

        return Pick([.. rows], [.. weights]);
    }

    /// <summary>Samples are drawn in whole blocks, of which only the wanted part is kept.</summary>
    private void Fill(ModelData model, List<int> sources, SampleSet samples, long firstSample, int firstRow, int count)
    {
        Span<double> values = stackalloc double[Block];
        int[] weighted = Indices.Where(samples.Plan.Groups.Count, group => samples.Plan.Groups[group].IsWeighted);
        for (int done = 0; done < count; )
        {
            Cancellation.Poll();
            int skipped = (int)((firstSample + done) % Block);
            long first = firstSample + done - skipped;
            var kept = values.Slice(skipped, Math.Min(Block - skipped, count - done));
            for (int column = 0; column < sources.Count; column++)
            {
                samples.Fill(sources[column], model.Sources[sources[column]], first, values);
                Store(kept, Draws, firstRow + done, column);
            }

            samples.Weigh(first, weighted, values);
            Store(kept, Weights, firstRow + done, 0);
            done += kept.Length;
        }

        static void Store(ReadOnlySpan<double> kept, LaneTable table, int row, int column)
        {
            for (int k = 0; k < kept.Length; k++)
            {
                table[row + k, column] = kept[k];
            }
        }
    }

    private Scenarios Finished()
    {
        double total = Kernels.Sum(Weights.Column(0));
        for (int row = 0; row < Count; row++)
        {
            Weights[row, 0] /= total;
        }

        Draws.Pad();
        return this;
    }
}
