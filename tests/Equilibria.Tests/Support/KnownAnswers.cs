using MathNet.Numerics.Distributions;
using static System.FormattableString;

namespace Equilibria.Tests.Support;

/// <summary>The examples' equilibria, from closed forms, published tables and SciPy.</summary>
internal static class KnownAnswers
{
    public static double[] Utility { get; } =
    [.. Enumerable.Range(0, 20).Select(i => Math.Max(0, 0.14960372739643585 - i * 0.01211344174555985))];

    public static Dictionary<string, double> Of(string example) =>
        example switch
        {
            "power-market" => new()
            {
                ["q[coal]"] = 170.83251118435686,
                ["q[gas]"] = 157.81949612247783,
                ["q[peaker]"] = 57.63552654311644,
                ["carbon"] = 19.030007998251715,
                ["mean_price"] = 56.20996085161775,
            },
            "capacity-market" => new()
            {
                ["built[wind]"] = 1048.532623919665,
                ["built[gas]"] = 691.5305552888501,
                ["built[peaker]"] = 282.3390937152928,
                ["power"] = 53.25504591432609,
            },
            "farmer" => new()
            {
                ["acres[wheat]"] = 170,
                ["acres[corn]"] = 80,
                ["acres[beets]"] = 250,
                ["planner"] = 108_390,
            },
            "carbon-tax" => new()
            {
                ["tax"] = 18.032302882945512,
                ["built[coal]"] = 30.366446682876006,
                ["regulator"] = 2953.5101655667486,
            },

            // The road carries 40 cars when it takes as long as the empty ferry, which is 29 minutes more than the
            // bridge.
            "road-toll" => new()
            {
                ["toll"] = 5.8,
                ["cars[bridge]"] = 60,
                ["cars[ferry]"] = 0,
            },
            "risk-averse" => new() { ["built"] = 57.5, ["price"] = 47.5 },
            // The hydro firm is at its capacity, and the others' outputs are their margins over the slope.
            "weekly-market" => new() { ["q[hydro]"] = 220, ["q[peaker]"] = ((110 - 26.4 + 26.6 + 48) / 3 - 48) / 0.12 },
            "storage-market" => new() { ["size"] = 275.0 / 3, ["price[night]"] = 40 + 27.5 / 3 },
            "reliable-supply" => new()
            {
                ["gas"] = 780.5550644023127,
                ["wind"] = 1006.1837838917259,
                ["usual_margin"] = 780.5550644023127 + 0.45 * 1006.1837838917259 - 1000,
            },
            "cournot-five" => new()
            {
                ["q[1]"] = 36.9325108157,
                ["q[2]"] = 41.8181416604,
                ["q[3]"] = 43.7065785223,
                ["q[4]"] = 42.6592397433,
                ["q[5]"] = 39.1789525166,
            },
            "river-basin" => new()
            {
                ["x[1]"] = 21.1447960154,
                ["x[2]"] = 16.027853447,
                ["x[3]"] = 2.72596270088,
                ["pollution[1]"] = 0.574359999355,
            },
            "three-regions" => new()
            {
                ["regional_price[1]"] = 28.7350069735,
                ["regional_price[2]"] = 28.0683403068,
                ["regional_price[3]"] = 27.7350069735,
                ["spread[1,3]"] = 18.75,
            },
            "ellipsoid" => new()
            {
                ["x[1]"] = 1,
                ["x[2]"] = 0,
                ["x[3]"] = 0,
                ["shell"] = 0.9,
            },
            "pennies" => new()
            {
                ["p"] = 0.4,
                ["r"] = 0.4,
                ["matcher"] = 0.2,
            },
            "newsvendors" => new() { ["stock[east]"] = 84.43965937961674, ["stock[west]"] = 84.40338053200911 },
            "utility" => Enumerable.Range(0, 13).ToDictionary(i => Invariant($"x[{i + 1}]"), i => Utility[i]),
            "many-firms" => new() { ["q[500]"] = 3.308215797516797, ["q[750]"] = 0.8107133000142993 },
            "rosenbrock" => new()
            {
                ["a"] = 1,
                ["b"] = 1,
                ["planner"] = 0,
            },
            "duopoly" => new()
            {
                ["q[north]"] = 28,
                ["q[south]"] = 22,
                ["permits"] = Math.Exp(4.545) - 88,
                ["firm[north]"] = 28 * (Math.Exp(4.545) - 60),
            },
            "network-market" => new()
            {
                ["made[gas]"] = 323.4948462690511,
                ["made[coal]"] = 466.50515373094885,
                ["price[1]"] = 16.97735882301118,
                ["price[2]"] = 26.38445951898511,
                ["price[4]"] = 39.942736322790935,
            },
            "shipping" => new()
            {
                ["ship[3]"] = 20,
                ["met[Lille]"] = 11,
                ["planner"] = 770,
            },
            "traffic" => new()
            {
                ["cars[north_in]"] = 4,
                ["cars[short_cut]"] = 2,
                ["to_go[1]"] = 92,
            },
            "tail-risk" => TailRisk(),
            _ => throw new ArgumentException(example),
        };

    public static Estimate Find(this SolveResult result, string name) =>
        result.Variables.TryGetValue(name, out var found)
        || result.Recourse.TryGetValue(name, out found)
        || result.Prices.TryGetValue(name, out found)
        || result.Multipliers.TryGetValue(name, out found)
        || result.Reports.TryGetValue(name, out found)
            ? found
            : result.Players[name].Objective;

    /// <summary>
    /// A normal loss has the conditional value at risk mean + k·sd, whose minimizer is xᵢ ∝ (mᵢ + c)/sᵢ² with Σ((mᵢ +
    /// c)/sᵢ)² = k².
    /// </summary>
    private static Dictionary<string, double> TailRisk()
    {
        double[] means = [0.05, 0.07, 0.09, 0.13];
        double[] deviations = [0.05, 0.1, 0.15, 0.3];
        double z = Normal.InvCDF(0, 1, 0.95);
        double k = Normal.PDF(0, 1, z) / 0.05;
        double c = MathNet.Numerics.RootFinding.Bisection.FindRoot(
            c => means.Zip(deviations, (m, s) => Math.Pow((m + c) / s, 2)).Sum() - k * k,
            -0.05,
            1,
            1e-13,
            200
        );
        double[] weights = [.. means.Zip(deviations, (m, s) => (m + c) / (s * s))];
        double[] x = [.. weights.Select(w => w / weights.Sum())];
        double mean = x.Zip(means, (a, m) => a * m).Sum();
        double deviation = Math.Sqrt(x.Zip(deviations, (a, s) => a * a * s * s).Sum());
        return new()
        {
            ["share[bonds]"] = x[0],
            ["share[property]"] = x[1],
            ["share[stocks]"] = x[2],
            ["share[ventures]"] = x[3],
            ["threshold"] = z * deviation - mean,
            ["budget"] = -c,
            ["planner"] = c,
            ["mean_gain"] = mean,
        };
    }
}
