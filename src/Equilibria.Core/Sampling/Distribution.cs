using System.Numerics.Tensors;
using Equilibria.LinearAlgebra;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria;

/// <summary>
/// The law of one random quantity. Every law is sampled by its quantile function, so that it also serves
/// low-discrepancy points.
/// </summary>
public sealed class Distribution
{
    private readonly Action<Span<double>> quantile;

    private Distribution(Action<Span<double>> quantile) => this.quantile = quantile;

    /// <summary>The probabilities of the values 0, 1, 2, … where the law has finitely many; otherwise null.</summary>
    internal double[]? Probabilities { get; private init; }

    /// <summary>The probability of an outcome that a sample must not be too small to see.</summary>
    internal double RarestEvent { get; private init; } = 1;

    /// <summary>For a law on listed values: the law of their positions, and the values.</summary>
    internal Listing? Lookup { get; private init; }

    /// <summary>Null for a continuous law.</summary>
    internal Atoms? Atoms => field ??= FindAtoms?.Invoke();

    /// <summary>Whether the law is stated by normal scores, so that drawing it by them costs nothing more.</summary>
    internal bool IsScored => ByScore is not null;

    /// <summary>Whether its tail can be long enough to pass for a power's.</summary>
    internal bool IsHeavy { get; private init; }

    internal LawFamily Family { get; private init; }

    /// <summary>Those of its <see cref="Family"/>, in the order of its factory's arguments.</summary>
    internal double[] Parameters { get; private init; } = [];

    private Func<Atoms>? FindAtoms { get; init; }

    private Action<Span<double>>? ByScore { get; init; }

    /// <summary>
    /// A kernel's bandwidth, in deviations of what it smooths. A set of scenarios puts its own in place of this one.
    /// </summary>
    internal static Distribution Bandwidth => new(values => values.Fill(0.1)) { Family = LawFamily.Bandwidth };

    /// <summary>The normal law with a mean and a standard deviation.</summary>
    public static Distribution Normal(double mean, double standardDeviation)
    {
        Require(standardDeviation >= 0, "the standard deviation must not be negative", mean, standardDeviation);
        return new(u => NormalQuantile.Apply(u, mean, standardDeviation))
        {
            ByScore = z => Kernels.Scale(standardDeviation, z, mean),
            Family = LawFamily.Normal,
            Parameters = [mean, standardDeviation],
        };
    }

    /// <summary>The uniform law between two ends.</summary>
    public static Distribution Uniform(double lower, double upper)
    {
        Require(lower <= upper, "the lower end must not exceed the upper", lower, upper);
        return new(u => Kernels.Scale(upper - lower, u, lower))
        {
            Family = LawFamily.Uniform,
            Parameters = [lower, upper],
        };
    }

    /// <summary>
    /// The law whose logarithm is normal with mean <paramref name="mu"/> and standard deviation
    /// <paramref name="sigma"/>.
    /// </summary>
    public static Distribution LogNormal(double mu, double sigma)
    {
        Require(sigma >= 0, "sigma must not be negative", mu, sigma);
        return new(u =>
        {
            NormalQuantile.Apply(u, mu, sigma);
            Lanes.Exp(u);
        })
        {
            ByScore = z =>
            {
                Kernels.Scale(sigma, z, mu);
                Lanes.Exp(z);
            },
            IsHeavy = sigma >= 1,
            Family = LawFamily.LogNormal,
            Parameters = [mu, sigma],
        };
    }

    /// <summary>The exponential law with mean 1/<paramref name="rate"/>.</summary>
    public static Distribution Exponential(double rate)
    {
        Require(rate > 0, "the rate must be positive", rate);
        return new(u =>
        {
            TensorPrimitives.Subtract(1, u, u);
            Lanes.Log(u);
            Kernels.Scale(-1 / rate, u);
        })
        {
            Family = LawFamily.Weibull,
            Parameters = [1, 1 / rate],
        };
    }

    /// <summary>The gamma law with mean <paramref name="shape"/>/<paramref name="rate"/>.</summary>
    public static Distribution Gamma(double shape, double rate)
    {
        Require(
            shape is > 0 and <= 1e6 && rate > 0,
            "the shape (up to 1e6) and the rate must be positive",
            shape,
            rate
        );
        var table = QuantileTable.Gamma(shape);
        return new(u =>
        {
            table.Apply(u);
            Lanes.Exp(u);
            Kernels.Scale(1 / rate, u);
        });
    }

    /// <summary>The beta law on (0, 1) with mean a/(a + b).</summary>
    public static Distribution Beta(double a, double b)
    {
        Require(a is > 0 and <= 1e4 && b is > 0 and <= 1e4, "both parameters must be positive, and at most 1e4", a, b);
        var table = QuantileTable.Beta(a, b);
        return new(u =>
        {
            // The table gives the logit y, and the quantile is 1/(1 + exp(−y)).
            table.Apply(u);
            Kernels.Scale(-1, u);
            Lanes.Exp(u);
            TensorPrimitives.Add(u, 1, u);
            TensorPrimitives.Reciprocal(u, u);
        });
    }

    /// <summary>The triangular law between two ends, with its peak at <paramref name="mode"/>.</summary>
    public static Distribution Triangular(double lower, double mode, double upper)
    {
        Require(lower <= mode && mode <= upper, "the mode must lie between the two ends", lower, mode, upper);
        double width = upper - lower;
        return new(values =>
        {
            foreach (ref double u in values)
            {
                bool isBelowMode = u * width < mode - lower;
                u = isBelowMode
                    ? lower + Math.Sqrt(u * width * (mode - lower))
                    : upper - Math.Sqrt((1 - u) * width * (upper - mode));
            }
        });
    }

    /// <summary>1 with the given probability, and otherwise 0.</summary>
    public static Distribution Bernoulli(double probability)
    {
        Require(probability is >= 0 and <= 1, "the probability must lie between 0 and 1", probability);
        return Categorical([1 - probability, probability]);
    }

    /// <summary>The Poisson law with the given mean.</summary>
    public static Distribution Poisson(double mean)
    {
        Require(mean is >= 0 and <= 1e9, "the mean must lie between 0 and 1e9", mean);
        var (weights, first) = DiscreteQuantiles.Poisson(mean);
        return new(DiscreteQuantiles.Weighted(weights, first))
        {
            RarestEvent = mean is > 0 and < 1 ? mean : 1,
            FindAtoms = () => Atoms.Of(weights, first),
        };
    }

    /// <summary>The Weibull law, which has exp(−(x/scale)^shape) above x.</summary>
    public static Distribution Weibull(double shape, double scale)
    {
        Require(shape > 0 && scale > 0, "the shape and the scale must be positive", shape, scale);
        var exponential = Exponential(1);
        return new(u =>
        {
            exponential.Quantiles(u);
            Lanes.Log(u);
            Kernels.Scale(1 / shape, u, Math.Log(scale));
            Lanes.Exp(u);
        })
        {
            IsHeavy = shape < 1,
            Family = LawFamily.Weibull,
            Parameters = [shape, scale],
        };
    }

    /// <summary>
    /// Each value with a probability in proportion to its weight. A model averages over them exactly.
    /// </summary>
    public static Distribution Discrete(IEnumerable<double> values, IEnumerable<double> weights)
    {
        double[] outcomes = [.. values];
        double[] shares = [.. weights];
        Require(outcomes.Length == shares.Length, "each value needs one weight", outcomes);
        Require(Array.TrueForAll(shares, share => share >= 0), "no weight may be negative", shares);
        Require(Kernels.Sum(shares) is > 0 and < double.PositiveInfinity, "the weights must have a positive sum");
        Array.Sort(outcomes, shares);
        var index = Categorical(shares);
        return new(u =>
        {
            index.Quantiles(u);
            foreach (ref double value in u)
            {
                value = outcomes[(int)value];
            }
        })
        {
            Lookup = new(index, outcomes),
        };
    }

    /// <summary>Fills a span with draws from this law.</summary>
    public void Sample(RandomSequence random, Span<double> values)
    {
        ArgumentNullException.ThrowIfNull(random);
        random.FillUniform(values);
        quantile(values);
    }

    /// <summary>0, 1, 2, … with probabilities in proportion to the weights.</summary>
    internal static Distribution Categorical(double[] weights)
    {
        double total = Kernels.Sum(weights);
        double rarest = 1;
        var probabilities = new double[weights.Length];
        bool allEqual = true;
        for (int k = 0; k < weights.Length; k++)
        {
            probabilities[k] = weights[k] / total;
            allEqual &= weights[k] == weights[0];
            if (probabilities[k] > 0)
            {
                rarest = Math.Min(rarest, probabilities[k]);
            }
        }

        // An outcome is rare beside the others, not merely because there are many of them.
        return new(allEqual ? DiscreteQuantiles.Even(weights.Length) : DiscreteQuantiles.Weighted(weights, 0))
        {
            Probabilities = probabilities,
            FindAtoms = () => Atoms.Of(probabilities, 0),
            RarestEvent = Math.Min(1, rarest * weights.Length),
        };
    }

    /// <summary>Replaces each probability with its quantile.</summary>
    internal void Quantiles(Span<double> probabilities) => quantile(probabilities);

    /// <summary>Replaces each normal score with the quantile that is as far out.</summary>
    internal void FromScores(Span<double> scores)
    {
        if (ByScore is not null)
        {
            ByScore(scores);
            return;
        }

        // Nearer than this to 0 or 1, a probability has no digits left, or no quantile.
        const double LeastTail = 2e-16;
        foreach (ref double value in scores)
        {
            double tail = Math.Max(LeastTail, StandardNormal.Cdf(-Math.Abs(value)));
            value = value < 0 ? tail : 1 - tail;
        }

        quantile(scores);
    }

    private static void Require(bool holds, string rule, params ReadOnlySpan<double> parameters)
    {
        foreach (double parameter in parameters)
        {
            if (!double.IsFinite(parameter))
            {
                throw new InputException("a distribution's parameters must be finite numbers");
            }
        }

        if (!holds)
        {
            throw new InputException(rule);
        }
    }

    internal sealed record Listing(Distribution Position, double[] Values);
}
