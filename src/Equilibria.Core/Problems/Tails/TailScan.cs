using Equilibria.LinearAlgebra;
using Equilibria.Sampling;

namespace Equilibria.Problems.Tails;

/// <summary>What a scan found along one candidate direction.</summary>
/// <param name="Direction">A unit vector.</param>
/// <param name="VarianceFraction">
/// The largest fraction of any integrand's variance that lies in the tails along it.
/// </param>
/// <param name="Score">The score around which that part lies.</param>
/// <param name="Crossing">The score nearest to the centre at which its kink is crossed; infinite if never.</param>
/// <param name="IsUndefined">
/// Whether some integrand is not finite along it, so that it must get no importance sampling.
/// </param>
internal sealed record TailEstimate(
    double[] Direction,
    double VarianceFraction,
    double Score,
    double Crossing,
    bool IsUndefined
);

/// <summary>
/// Follows the integrands along each candidate direction, out to eight standard deviations, against a few backgrounds
/// of the other inputs. Unlike a sample, it cannot miss a tail for being unlikely. Clusters are independent, so each
/// round follows one direction of every cluster.
/// </summary>
internal sealed class TailScan
{
    /// <summary>
    /// Backgrounds are narrower than the law, so that one that lies in a tail itself does not outweigh the others.
    /// </summary>
    private const double BackgroundSpread = 0.6;

    private readonly Integrands integrands;
    private readonly List<CandidateDirection>[] candidates;
    private readonly ulong key;

    /// <summary>The integrands of each cluster.</summary>
    private readonly List<int>[] members;
    private readonly List<TailProfile[]> profiles = [];
    private readonly List<double[]> crossings = [];

    /// <summary>
    /// Each integrand's largest mean squared departure along any direction, which stands for its variance.
    /// </summary>
    private readonly double[] variances;

    public TailScan(
        Integrands integrands,
        IntegrandEvaluator evaluator,
        List<CandidateDirection>[] candidates,
        ulong key
    )
    {
        this.integrands = integrands;
        this.candidates = candidates;
        this.key = key;
        int[] clusterOfIntegrand = Indices.Select(integrands.Count, integrands.ClusterOf);
        variances = new double[integrands.Count];
        members = Array.ConvertAll(candidates, _ => new List<int>());
        foreach (int k in Indices.Where(variances.Length, k => clusterOfIntegrand[k] >= 0))
        {
            members[clusterOfIntegrand[k]].Add(k);
        }

        while (Array.Exists(candidates, own => own.Count > profiles.Count))
        {
            Follow(evaluator, round: profiles.Count);
        }
    }

    /// <summary>The integrands whose means may be infinite.</summary>
    public int[] Divergent => Indices.Where(variances.Length, k => profiles.Exists(round => round[k].IsDivergent));

    private int Backgrounds => integrands.Limits.Backgrounds;

    public static int SamplesInRound(Integrands integrands) => integrands.Limits.Backgrounds * TailProfile.Points;

    /// <summary>Whether one of a cluster's integrands never moved, though it may where two tails meet.</summary>
    public bool HasConstantIntegrand(int cluster) => members[cluster].Exists(k => variances[k] == 0);

    public IEnumerable<TailEstimate> Of(int cluster)
    {
        for (int round = 0; round < candidates[cluster].Count; round++)
        {
            var tail = new TailEstimate(candidates[cluster][round].Direction, 0, 0, crossings[round][cluster], false);
            foreach (int k in members[cluster])
            {
                var profile = profiles[round][k];
                if (profile.TailSquares > tail.VarianceFraction * variances[k])
                {
                    tail = tail with
                    {
                        VarianceFraction = profile.TailSquares / variances[k],
                        Score = profile.TailScore,
                    };
                }
            }

            yield return tail with
            {
                IsUndefined = members[cluster].Exists(k => profiles[round][k].IsUndefined),
            };
        }
    }

    private void Follow(IntegrandEvaluator evaluator, int round)
    {
        var own = new TailProfile[variances.Length];
        double[] crossing = Kernels.Filled(candidates.Length, double.PositiveInfinity);
        double[] centre = new double[integrands.Count + integrands.Features.Length];
        int sample = 0;
        foreach (double[] values in evaluator.Run(SamplesInRound(integrands), Scores(round), Pick))
        {
            int point = sample++ % TailProfile.Points;
            if (point == 0)
            {
                values.CopyTo(centre, 0);
            }

            double score = TailProfile.Score(point);
            double density = Math.Exp(-score * score / 2);
            for (int cluster = 0; cluster < candidates.Length; cluster++)
            {
                if (round >= candidates[cluster].Count)
                {
                    continue;
                }

                foreach (int k in members[cluster])
                {
                    own[k].Add(score, density, values[k] - centre[k]);
                }

                int gap = candidates[cluster][round].Gap;
                if (gap >= 0 && values[gap] * centre[gap] < 0)
                {
                    crossing[cluster] = Math.Min(crossing[cluster], Math.Abs(score));
                }
            }
        }

        for (int k = 0; k < own.Length; k++)
        {
            variances[k] = Math.Max(variances[k], own[k].Squares);
        }

        profiles.Add(own);
        crossings.Add(crossing);
    }

    /// <summary>Each input's backgrounds fall one in each equal slice of its law, in an order of its own.</summary>
    private double Pick(int source, int sample)
    {
        ulong bits = RandomSequence.Bits(key, source);
        ulong slice = ((ulong)(sample / TailProfile.Points) * (bits >> 32 | 1) + bits) % (ulong)Backgrounds;

        // A lone background has each discrete input at its likeliest value.
        return Backgrounds == 1 ? 0 : (slice + 0.5) / Backgrounds;
    }

    /// <summary>A background, less its part along the direction, plus the grid's score along the direction.</summary>
    private IntegrandEvaluator.Score Scores(int round)
    {
        var clusters = integrands.Clusters;
        double[] slices = Indices.Select(Backgrounds, k => (k + 0.5) / Backgrounds);
        NormalQuantile.Apply(slices, 0, BackgroundSpread);
        var along = new double[clusters.Count, Backgrounds];
        for (int cluster = 0; cluster < clusters.Count; cluster++)
        {
            for (int input = 0; input < clusters[cluster].Length; input++)
            {
                for (int background = 0; background < Backgrounds; background++)
                {
                    along[cluster, background] +=
                        Entry(cluster, input) * Background(cluster, input, background * TailProfile.Points);
                }
            }
        }

        return (cluster, input, sample) =>
            Background(cluster, input, sample)
            + Entry(cluster, input)
                * (TailProfile.Score(sample % TailProfile.Points) - along[cluster, sample / TailProfile.Points]);

        double Entry(int cluster, int input) =>
            round < candidates[cluster].Count ? candidates[cluster][round].Direction[input] : 0;

        double Background(int cluster, int input, int sample) =>
            slices[(int)(Backgrounds * Pick(clusters[cluster][input], sample))];
    }
}
