using Equilibria.LinearAlgebra;
using Equilibria.Sampling.Plans;

namespace Equilibria.Problems.Tails;

/// <summary>A direction among a cluster's scores along which a tail may lie.</summary>
/// <param name="Direction">A unit vector.</param>
/// <param name="Gap">The place among the values of a kink's gap that it crosses, or −1.</param>
internal sealed record CandidateDirection(double[] Direction, int Gap);

/// <summary>
/// The directions worth scanning in each cluster of continuous inputs. A tail of a sum lies along no one input, so the
/// gradients of the features and the integrands come first, and then the inputs' own axes.
/// </summary>
internal sealed class CandidateDirections
{
    /// <summary>The step of the central differences, in scores.</summary>
    private const double Step = 0.1;

    /// <summary>At most so many of a cluster's gradients are scanned.</summary>
    private const int MostGradients = 12;

    /// <summary>An entry below this fraction of a gradient's length is rounding.</summary>
    private const double Rounding = 1e-9;

    /// <summary>Discrete inputs take their rarest values, since a loss that is switched off has no gradient.</summary>
    private const double Rarest = 0.999999;

    private readonly Integrands integrands;
    private readonly List<int[]> clusters;

    /// <summary>For each cluster, the gradients of some values by its inputs.</summary>
    private readonly List<Gradient>[] gradients;

    /// <summary>Clusters of more than <paramref name="largest"/> inputs get no gradients.</summary>
    public CandidateDirections(Integrands integrands, IntegrandEvaluator evaluator, int largest)
    {
        this.integrands = integrands;
        clusters = integrands.Clusters;
        gradients = [.. clusters.Select(_ => new List<Gradient>())];
        for (int k = 0; k < integrands.Features.Length; k++)
        {
            Choose(integrands.Features[k].Cluster, integrands.Count + k, largest);
        }

        for (int k = 0; k < integrands.Count; k++)
        {
            Choose(integrands.ClusterOf(k), k, largest);
        }

        Differentiate(evaluator);
    }

    /// <summary>At most so many, the most promising first.</summary>
    public List<CandidateDirection> Of(int cluster, int most)
    {
        var candidates = new List<CandidateDirection>();
        foreach (var candidate in Gradients(cluster))
        {
            if (candidates.Count < Math.Min(most, MostGradients) && IsNew(candidate.Direction))
            {
                candidates.Add(candidate);
            }
        }

        int inputs = clusters[cluster].Length;
        for (int input = 0; input < inputs && candidates.Count < most; input++)
        {
            double[] axis = Indices.Select(inputs, other => other == input ? 1.0 : 0);
            if (IsNew(axis))
            {
                candidates.Add(new(axis, Gap: -1));
            }
        }

        return candidates;

        bool IsNew(double[] direction) =>
            !candidates.Exists(candidate => ImportanceDirection.AreAlike(candidate.Direction, direction));
    }

    /// <summary>The one direction across which all of a cluster's kinks lie, if there is one.</summary>
    public double[]? AcrossKinks(int cluster)
    {
        var kinks = Gradients(cluster)
            .Where(candidate => candidate.Gap >= 0)
            .Select(candidate => candidate.Direction)
            .ToList();
        return kinks.Count > 0 && kinks.TrueForAll(other => ImportanceDirection.AreAlike(kinks[0], other))
            ? kinks[0]
            : null;
    }

    private void Choose(int cluster, int place, int largest)
    {
        int inputs = cluster < 0 ? 0 : clusters[cluster].Length;
        if (inputs > 1 && inputs <= largest && gradients[cluster].Count < integrands.Limits.MostDifferentiated)
        {
            gradients[cluster].Add(new(place, new double[inputs]));
        }
    }

    /// <summary>Samples 2j and 2j + 1 move input j of every cluster at once, up and down.</summary>
    private void Differentiate(IntegrandEvaluator evaluator)
    {
        int[] chosen = Indices.Where(clusters.Count, cluster => gradients[cluster].Count > 0);
        int samples = 0;
        foreach (int cluster in chosen)
        {
            samples = Math.Max(samples, 2 * clusters[cluster].Length);
        }
        int sample = 0;
        foreach (
            double[] values in evaluator.Run(
                samples,
                (_, input, at) => input == at / 2 ? Sign(at) * Step : 0,
                (_, _) => Rarest
            )
        )
        {
            foreach (int cluster in chosen)
            {
                foreach (var (place, gradient) in gradients[cluster])
                {
                    if (sample / 2 < gradient.Length)
                    {
                        gradient[sample / 2] += Sign(sample) * values[place];
                    }
                }
            }

            sample++;
        }

        static int Sign(int at) => at % 2 == 0 ? 1 : -1;
    }

    private IEnumerable<CandidateDirection> Gradients(int cluster)
    {
        foreach (var (place, gradient) in gradients[cluster])
        {
            double length = Kernels.Norm(gradient);
            if (length > 0 && double.IsFinite(length))
            {
                int feature = place - integrands.Count;
                bool isKink = feature >= 0 && integrands.Features[feature].IsKink;
                yield return new(
                    Array.ConvertAll(gradient, entry => Math.Abs(entry) > Rounding * length ? entry / length : 0),
                    isKink ? place : -1
                );
            }
        }
    }

    /// <summary>Of the value at this place.</summary>
    private sealed record Gradient(int Place, double[] Entries);
}
