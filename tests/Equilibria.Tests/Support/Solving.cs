using System.Text.RegularExpressions;
using CsCheck;
using Xunit;
using static System.FormattableString;

namespace Equilibria.Tests.Support;

internal static partial class Solving
{
    /// <summary>Solves a model whose lines are separated by semicolons.</summary>
    public static SolveResult Solve(string model, SolveOptions options = null) => Solver.Solve(Compile(model), options);

    public static Problem Compile(string model) => Model.Parse(model.Replace(';', '\n')).Compile();

    /// <summary>Options written as "rsa mu=0.5 smoothing=fixed".</summary>
    public static SolveOptions Method(string text, long? samples = null, long seed = 1)
    {
        string[] words = text.Split(' ');
        return new()
        {
            Method = words[0],
            MethodOptions = words[1..].Select(word => word.Split('=')).ToDictionary(pair => pair[0], pair => pair[1]),
            Samples = samples,
            Seed = seed,
        };
    }

    public static double[] Point(this SolveResult result) =>
        [.. result.Variables.Values.Select(estimate => estimate.Value)];

    /// <summary>A result's JSON without its time, which is all that two equal runs may differ in.</summary>
    public static string Timeless(string json) => Seconds().Replace(json.Trim(), "");

    public static void Near(double expected, double actual, double tolerance) =>
        Assert.True(
            Math.Abs(expected - actual) <= tolerance * Math.Max(1, Math.Abs(expected)),
            Invariant($"expected {expected}, got {actual}")
        );

    public static void Near(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance)
    {
        Assert.Equal(expected.Count(), actual.Count());
        foreach (var (a, b) in expected.Zip(actual))
        {
            Near(a, b, tolerance);
        }
    }

    /// <summary>Checks a property on cases from a fixed seed, so that a failure repeats.</summary>
    public static void ForAll<T>(Gen<T> cases, int count, Action<T> property)
    {
        var random = new PCG(1, 20261220);
        for (int k = 0; k < count; k++)
        {
            cases.Sample(property, seed: new PCG(1, random.Next64()).ToString(), iter: 1, threads: 1);
        }
    }

    [GeneratedRegex("\"seconds\": [^,]*,")]
    private static partial Regex Seconds();
}
