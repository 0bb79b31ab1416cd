using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Equilibria.Tests.Support;

/// <summary>A model with a rare event or a long tail, and one entry of its result, from a closed form.</summary>
/// <param name="Name">What is hard about it.</param>
/// <param name="Text">Its lines, with semicolons between them.</param>
/// <param name="Entry">A variable, multiplier, player or report.</param>
/// <param name="Truth">That entry's value.</param>
internal sealed record TailModel(string Name, string Text, string Entry, double Truth)
{
    /// <summary>
    /// Models whose error is that of sampling, so that their intervals should miss one time in twenty.
    /// </summary>
    public static TailModel[] Sampled { get; } =
    [
        Mean("a lognormal with σ = 2.5", "random z ~ lognormal(0, 2.5)", "z", Math.Exp(3.125)),
        Mean(
            "a lognormal among nine normals",
            "random z ~ lognormal(0, 1.5);random e[1..9] ~ normal(0, 1)",
            "sqrt((z + 30 + sum(e[i] for i in 1..9))^2)",
            30 + Math.Exp(1.125)
        ),
        Mean("a payoff from 5σ", "random z ~ normal(0, 1)", "1e8 * max(z - 5, 0)", 1e8 * Excess(5)),
        Mean("a payoff below −4σ", "random z ~ normal(10, 2)", "1e6 * max(2 - z, 0)", 2e6 * Excess(4)),
        Mean(
            "a payoff from 4σ of a sum of 25",
            "random z[1..25] ~ normal(0, 1)",
            "1e5 * max(sum(z[i] for i in 1..25) - 20, 0)",
            5e5 * Excess(4)
        ),
        Mean(
            "two tails at once",
            "random z[1..2] ~ normal(0, 1)",
            "1e7 * max(z[1] - 3, 0) * max(z[2] - 3, 0)",
            1e7 * Excess(3) * Excess(3)
        ),
        Mean(
            "twelve returns, compounded",
            "random r[1..12] ~ normal(0, 0.5)",
            "exp(sum(r[i] for i in 1..12))",
            Math.Exp(1.5)
        ),
        Mean("a Pareto law with α = 2.5", "random e ~ exponential(2.5)", "exp(e)", 2.5 / 1.5),
        Mean("the last millionth of a uniform", "random u ~ uniform(0, 1)", "1e12 * max(u - 0.999999, 0)", 0.5),
        Mean("a gamma's fourth moment", "random g ~ gamma(0.5, 1)", "g^4", 0.5 * 1.5 * 2.5 * 3.5),
        Mean(
            "a rare claim of lognormal size",
            "random b ~ bernoulli(0.0002);random s ~ lognormal(8, 1.5)",
            "max(b * s - 1000, 0)",
            0.0002 * Call(8, 1.5, 1000)
        ),
        Mean(
            "three outages of one in a thousand",
            "random b[1..3] ~ bernoulli(0.001);random u ~ uniform(0, 2)",
            "1e9 * b[1] * b[2] * b[3] * u^2",
            4.0 / 3
        ),
        Mean(
            "a Poisson tail beside a price",
            "random k ~ poisson(2);random p ~ lognormal(0, 0.5)",
            "1e5 * p * max(k - 10, 0)",
            1e5 * Math.Exp(0.125) * Enumerable.Range(11, 40).Sum(k => (k - 10) * Poisson.PMF(2, k))
        ),
        Mean(
            "five outages among 40 unlike units",
            "random b[1..40] ~ bernoulli(0.01)",
            "1e3 * min(1, max(sum(b[i] for i in 1..40) - 4, 0)) * sum(i * b[i] for i in 1..40)",
            1e3 * 20.5 * Enumerable.Range(5, 36).Sum(k => k * Binomial.PMF(0.01, 40, k))
        ),
        Newsvendor("a 99.99% service level", "normal(100, 20)", 1e4, Normal.InvCDF(100, 20, 1 - 1e-4)),
        Newsvendor("99.9999% of exponential demand", "exponential(0.1)", 1e6, 10 * Math.Log(1e6)),
        Newsvendor("99.9% of lognormal demand", "lognormal(3, 1)", 1e3, LogNormal.InvCDF(3, 1, 1 - 1e-3)),
        new(
            "99.99% of the sum of ten demands",
            "random d[1..10] ~ normal(10, 3);var q in [0, inf];"
                + "minimize q + 1e4 * max(sum(d[i] for i in 1..10) - q, 0)",
            "q",
            Normal.InvCDF(100, 3 * Math.Sqrt(10), 1 - 1e-4)
        ),
        new(
            "twenty shops at 99.9%",
            "random d[1..20] ~ normal(50, 10);var q[1..20] in [0, inf];"
                + "minimize sum(q[i] + 1000 * max(d[i] - q[i], 0) for i in 1..20)",
            "q[7]",
            Normal.InvCDF(50, 10, 0.999)
        ),
        new(
            "the worst 0.01% of a loss, as an objective",
            "random z ~ normal(0, 1);var t;minimize t + max(z - t, 0) / 1e-4",
            "planner",
            Normal.PDF(0, 1, Normal.InvCDF(0, 1, 1e-4)) / 1e-4
        ),
        new(
            "a cost that only a tail bounds",
            "random z ~ normal(0, 1);var x in [0, inf];minimize 1e6 * max(z - 4.5, 0) * x^2 - 10 * x",
            "x",
            5e-6 / Excess(4.5)
        ),
        new("exponential utility", "random r ~ normal(0.3, 0.1);var x in [0, inf];minimize exp(-r * x)", "x", 30),
        new(
            "a cap's price under lognormal demand",
            "random a ~ lognormal(3, 2);player f[i in 1..2]; var q[i] in [0, inf]; maximize (a - q[1] - q[2]) * q[i];"
                + "constraint cap: q[1] + q[2] <= 20",
            "cap",
            Math.Exp(5) - 30
        ),
        new(
            "a report of a tail that the map ignores",
            "random z ~ normal(0, 1);var x;minimize (x - 2)^2 + z;report lost = 1e4 * max(z - 2 * x, 0)",
            "lost",
            1e4 * Excess(4)
        ),
    ];

    /// <summary>
    /// Models with only discrete inputs, too many to expand, which are still summed exactly.
    /// </summary>
    public static TailModel[] Summed { get; } =
    [
        Mean(
            "one pair among 60 outages",
            "random b[1..60] ~ bernoulli(1e-5)",
            "1e10 * b[7] * b[41] * max(0, 3 - sum(b[i] for i in 1..60))",
            Math.Pow(1 - 1e-5, 58)
        ),
        Mean(
            "the tail of 200 like outages",
            "random b[1..200] ~ bernoulli(0.02)",
            "1e6 * max(sum(b[i] for i in 1..200) - 15, 0)",
            1e6 * Enumerable.Range(16, 100).Sum(k => (k - 15) * Binomial.PMF(0.02, 200, k))
        ),
        Mean("a rare Poisson pair", "random k ~ poisson(1e-4)", "1e8 * k * (k - 1)", 1),
    ];

    public Problem Compile() => Model.Parse(Text.Replace(';', '\n')).Compile();

    private static TailModel Mean(string name, string draws, string value, double truth) =>
        new(name, $"{draws};var x;minimize x^2 / 2 - x * ({value})", "x", truth);

    private static TailModel Newsvendor(string name, string law, double penalty, double truth) =>
        new(
            name,
            FormattableString.Invariant($"random d ~ {law};var q in [0, inf];minimize q + {penalty} * max(d - q, 0)"),
            "q",
            truth
        );

    /// <summary>E max(z − a, 0) for a standard normal z.</summary>
    private static double Excess(double a) => Normal.PDF(0, 1, a) - a * SpecialFunctions.Erfc(a / Math.Sqrt(2)) / 2;

    /// <summary>E max(s − strike, 0) for a lognormal s.</summary>
    private static double Call(double mu, double sigma, double strike)
    {
        double d = (mu - Math.Log(strike)) / sigma;
        return Math.Exp(mu + sigma * sigma / 2) * Normal.CDF(0, 1, d + sigma) - strike * Normal.CDF(0, 1, d);
    }
}
