using Equilibria.Sampling;

namespace Equilibria.Problems.Tails;

/// <summary>Evaluates integrands at one point, for chosen normal scores of the continuous inputs.</summary>
internal sealed class IntegrandEvaluator(Integrands integrands, double[] point)
{
    /// <summary>The score of a cluster's input in a sample.</summary>
    public delegate double Score(int cluster, int input, int sample);

    public long Evaluations { get; private set; }

    /// <summary>Each sample's integrands and features, until the next sample's.</summary>
    /// <param name="count">How many samples there are.</param>
    /// <param name="score">For the continuous inputs.</param>
    /// <param name="pick">
    /// For a discrete source and a sample, a fraction of the way from its likeliest value to its rarest. Chances are
    /// left out of it, since a tail may show only beside a rare outcome.
    /// </param>
    public IEnumerable<double[]> Run(int count, Score score, Func<int, int, double> pick)
    {
        Evaluations += count;
        return integrands.Evaluate(point, SampleSet.Chosen(count, Fill));

        void Fill(int source, Distribution law, long first, Span<double> drawn)
        {
            var (cluster, input) = integrands.PlaceOf(source);
            for (int k = 0; k < drawn.Length; k++)
            {
                int sample = (int)Math.Min(first + k, count - 1);
                drawn[k] = law.Atoms is { } atoms
                    ? atoms.Values[(int)(pick(source, sample) * atoms.Count)]
                    : score(cluster, input, sample);
            }

            if (law.Atoms is null)
            {
                law.FromScores(drawn);
            }
        }
    }
}
