using static System.FormattableString;

namespace Equilibria.Tests.Support;

public enum MarketKind
{
    LostLoad,
    Elastic,
    Cournot,
    Isoelastic,
    MustServe,
    Storage,
    Penalties,
    AversePlanner,
    AverseTakers,
    AverseCournot,
    LimitedRisk,
    Hedged,
}

/// <summary>
/// A random market in random units, with a solar plant that is often dark and with skewed probabilities.
/// </summary>
internal sealed class MadeUpMarket
{
    private readonly Random random;
    private readonly double money;
    private readonly double quantity;

    private readonly int kinds;
    private readonly string parameters;
    private readonly string template;
    private readonly (string, Array)[] columns;

    public MadeUpMarket(MarketKind kind, int seed, int scenarios)
    {
        random = new Random(seed);
        money = Math.Pow(10, random.Next(-3, 6));
        quantity = Math.Pow(10, random.Next(-2, 4));
        Tail = Between(0.05, 0.6);
        Aversion = Between(0.1, 0.9);
        kinds = random.Next(3, 6);
        double skew = random.Next(3) == 0 ? 12 : 0;
        columns =
        [
            ("p", Column(scenarios, () => Math.Exp(-skew * random.NextDouble()))),
            ("load", Column(scenarios, () => quantity * Between(50, 100))),
            ("sun", Column(scenarios, () => Math.Pow(Math.Max(0, Between(-0.3, 1)), 3))),
            ("fuel", Column(scenarios, () => Between(0.6, 1.5))),
        ];
        Running = [.. Column(kinds, () => money * Between(5, 90)).Order()];
        Building = [.. Running.Select(cost => money * Between(0.8, 1.2) * 300 / (cost / money + 5))];
        parameters = Invariant(
            $"""
            set K = 1..{kinds}
            param M = {money}
            param Q = {quantity}
            param a = {Aversion}
            param t = {Tail}
            param running[K] = {List(Running)}
            param building[K] = {List(Building)}
            param voll = {money * Math.Pow(10, Between(2.5, 4))}

            """
        );
        template = Template(kind);
    }

    public double Tail { get; }
    public double Aversion { get; }
    public double[] Running { get; }
    public double[] Building { get; }

    public string Text => parameters + "random d ~ rows(\"d.csv\", weight = p)\n" + template;

    public Problem Staged() => new ModelInputs().Table("d", columns).Parse(Text).Compile();

    private static double[] Column(int count, Func<double> draw) => [.. Enumerable.Range(0, count).Select(_ => draw())];

    private static string List(IEnumerable<double> values) =>
        string.Join(", ", values.Select(value => Invariant($"{value}")));

    private double Between(double low, double high) => low + (high - low) * random.NextDouble();

    private string Template(MarketKind kind)
    {
        const string Plants = """
            let cost[k in K] = running[k] * (if k > 1 then d.fuel else 1)
            let share[k in K] = if k == 1 then d.sun else 1
            let outlay[k in K] = building[k] * built[k] + cost[k] * made[k]
            let total = sum(made[k] for k in K)

            """;
        const string Own = """
            player plant[k in K]
              var built[k] in [0, inf]
              recourse made[k] in [0, inf]
              constraint room: made[k] <= share[k] * built[k]

            """;
        const string Planned = """
            var built[K] in [0, inf]
            recourse made[K] in [0, inf]
            constraint room[k in K]: made[k] <= share[k] * built[k]

            """;
        const string Loss = "let loss[k in K] = outlay[k] - power * made[k]\n";
        const string Neutral = "  minimize loss[k]\n";
        const string Averse = "  minimize (1 - a) * loss[k] + a * cvar(loss[k], tail = t)\n";
        const string Sloped = "market power: total >= d.load - Q * power / M / 5\n";
        const string Linear = "let power = 5 * M * (d.load - total) / Q\n";
        const string Shed =
            "recourse lost in [0, inf]\n"
            + "constraint served: total + lost >= d.load\n"
            + "let all = sum(outlay[k] for k in K) + voll * lost\n";
        string hours = random.Next(2) == 0 ? "" : "8760 * ";
        return Plants
            + kind switch
            {
                MarketKind.LostLoad => Loss
                    + Own
                    + $"  minimize {hours}loss[k]\nplayer buyers\n"
                    + $"  recourse lost in [0, inf]\n"
                    + $"  maximize {hours}(power - voll) * lost\n"
                    + $"market power: d.load == total + lost\n",
                MarketKind.Elastic => Loss + Own + Neutral + Sloped,
                MarketKind.Cournot => Loss + Own + Neutral + Linear,
                MarketKind.Isoelastic => Loss + Own + Neutral + "let power = 80 * M * (d.load / total)^0.7\n",
                MarketKind.MustServe => Planned
                    + "constraint served: total >= d.load\nminimize sum(outlay[k] for k in K)\n",
                MarketKind.Penalties => Planned
                    + "minimize sum(outlay[k] for k in K) + voll * max(d.load - total, 0) + M * abs(made[2] "
                    + "- 20 * Q)\n",
                MarketKind.AversePlanner => Planned + Shed + "minimize (1 - a) * all + a * cvar(all, tail = t)\n",
                MarketKind.LimitedRisk => Planned
                    + Shed
                    + "constraint safe: cvar(lost, tail = t) <= 0.1 * Q\n"
                    + "constraint clean: mean(made[2]) <= 30 * Q\nminimize all\n",
                MarketKind.AverseTakers => Loss + Own + Averse + Sloped,
                MarketKind.AverseCournot => Loss + Own + Averse + Linear,
                MarketKind.Hedged => """
                    let loss[k in K] = outlay[k] - power * made[k] + sold[k] * (power - forward)
                    let bill = power * used + 5 * M / Q * (used^2 / 2 - d.load * used) + bought * (forward - power)
                    player buyer
                      var bought
                      recourse used in [0, inf]
                      minimize (1 - a) * bill + a * cvar(bill, tail = t)
                    market power: total >= used
                    market forward: sum(sold[k] for k in K) == bought

                    """
                    + Own
                    + "  var sold[k] in [0, 100 * Q]\n"
                    + Averse,
                _ => Planned
                    + """
                        var tank in [0, inf]
                        recourse level[0..6] in [0, tank]
                        recourse lost[1..6] in [0, inf]
                        constraint cycle: level[0] == level[6]
                        let stored[h in 1..6] = level[h] - 0.9 * level[h - 1]
                        constraint served[h in 1..6]: total + lost[h] - stored[h] >= d.load * (1 + 0.4 * sin(h))
                        minimize sum(outlay[k] for k in K) + 2 * M * tank + voll * sum(lost[h] for h in 1..6)
                        """,
            };
    }
}
