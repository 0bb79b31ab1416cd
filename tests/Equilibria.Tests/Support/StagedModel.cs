using MathNet.Numerics.Distributions;

namespace Equilibria.Tests.Support;

/// <summary>A two-stage model with continuous laws, and the closed forms of some of its entries.</summary>
internal sealed record StagedModel(string Name, string Text, params (string Entry, double Truth)[] Answers)
{
    private const string Shortfall = ";var x;recourse y in [0, inf];constraint x + y >= d;minimize x + ";

    public static StagedModel[] All { get; } =
    [
        new(
            "a newsvendor",
            "random d ~ uniform(0, 100);var x;recourse y in [0, d];constraint y <= x;maximize 10 * y - 3 * x",
            ("x", 70),
            ("y", 45.5),
            ("planner", 245)
        ),
        new(
            "a shortfall once in 10,000",
            "random d ~ normal(100, 10)" + Shortfall + "1e4 * y",
            ("x", 100 + 10 * Score(1e-4)),
            ("planner", 100 + 1e5 * Normal.PDF(0, 1, Score(1e-4)))
        ),
        new(
            "the same for a sum of ten demands",
            "random e[1..10] ~ normal(10, 1);let d = sum(e[i] for i in 1..10)" + Shortfall + "1e4 * y",
            ("x", 100 + Math.Sqrt(10) * Score(1e-4))
        ),
        new(
            "lognormal demand, σ = 1.5",
            "random d ~ lognormal(3, 1.5)" + Shortfall + "3 * y",
            ("x", Math.Exp(3 + 1.5 * Score(1.0 / 3))),
            ("planner", 3 * Math.Exp(3 + 1.125) * Normal.CDF(0, 1, 1.5 - Score(1.0 / 3)))
        ),
        new(
            "a rare outage beside a uniform demand",
            "random o ~ bernoulli(1e-4);random e ~ uniform(0, 1);let d = e + 10 * o" + Shortfall + "1e5 * y",
            ("x", 10.9),
            ("planner", 10.95)
        ),
        new(
            "price takers",
            "random a ~ uniform(60, 160);player f; var x; recourse y in [0, x]"
                + "; maximize (p - 20) * y - 8 * x;market p: y >= a - p",
            ("x", 100),
            ("p", 28),
            ("y", 82)
        ),
        new(
            "Cournot firms",
            "random a ~ exponential(0.02);player f[i in 1..2]; var x[i]; recourse y[i] in [0, x[i]]"
                + "; maximize (a - y[1] - y[2]) * y[i] - 10 * x[i]",
            ("x[1]", 50 * Math.Log(5) / 3),
            ("y[1]", 40.0 / 3)
        ),
        new(
            "a price taker who fears the worst quarter",
            "random a ~ uniform(100, 140);let gain = (p - 20) * y - 30 * x;player f; var x"
                + "; recourse y in [0, x]; maximize 0.5 * gain - 0.5 * cvar(-gain, tail = 0.25);market p: y >= a - p",
            ("x", 62.5),
            ("p", 57.5)
        ),
        new(
            "a limit on the worst twentieth",
            "random r ~ normal(1, 1);var x in [0, inf];maximize r * x;constraint c: cvar(-r * x, tail = 0.05) <= 10",
            ("x", 10 / (Normal.PDF(0, 1, Score(0.05)) / 0.05 - 1))
        ),
    ];

    public Problem Compile() => Model.Parse(Text.Replace(';', '\n')).Compile();

    public override string ToString() => Name;

    private static double Score(double above) => Normal.InvCDF(0, 1, 1 - above);
}
