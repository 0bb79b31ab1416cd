namespace Equilibria.Tests.Support;

/// <summary>A sampled model whose first player's true regret is known at every point, in closed form.</summary>
internal sealed record RegretModel(string Name, string Text, Func<SolveResult, double> Regret)
{
    private const string Demand = "random d ~ uniform(0, 100);";

    public static RegretModel[] All { get; } =
    [
        // Its expected profit is 3·x − x²/50, which is greatest at 75.
        new("a newsvendor", Demand + "var x in [0, 100];maximize 4 * min(x, d) - x", result =>
            Math.Pow(X(result) - 75, 2) / 50
        ),
        new(
            "a newsvendor with recourse",
            Demand + "var x in [0, 100];recourse sold in [0, x];constraint c: sold <= d;maximize 4 * sold - x",
            result => Math.Pow(X(result) - 75, 2) / 50
        ),
        // With y fixed, the first shop's expected profit is (3 − y/50)·x − x²/50.
        new(
            "two shops",
            Demand
                + "player a; var x in [0, 100]; maximize 4 * min(x, d) - x - x * y / 50;"
                + "player b; var y in [0, 100]; maximize 4 * min(y, d) - y - x * y / 50",
            FirstShopsRegret
        ),
        new(
            "two shops with recourse",
            Demand
                + "player a; var x in [0, 100]; recourse s in [0, x]; constraint c: s <= d;"
                + " maximize 4 * s - x - x * y / 50;"
                + "player b; var y in [0, 100]; recourse t in [0, y]; constraint k: t <= d;"
                + " maximize 4 * t - y - x * y / 50",
            FirstShopsRegret
        ),
    ];

    public Problem Compile() => Model.Parse(Text.Replace(';', '\n')).Compile();

    private static double X(SolveResult result) => result.Variables["x"].Value;

    private static double FirstShopsRegret(SolveResult result) =>
        Math.Pow(X(result) - (75 - result.Variables["y"].Value / 2), 2) / 50;
}
