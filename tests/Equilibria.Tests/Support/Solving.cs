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

    /// <summary>The error that bad input must end in.</summary>
    public static InputException Refusal(Func<object> action) => Assert.Throws<InputException>(action);

    /// <summary>Adds a checkpoint to the list at every chance.</summary>
    public static Checkpointing SaveInto(List<byte[]> checkpoints) =>
        new() { Interval = TimeSpan.Zero, Save = (bytes, _) => checkpoints.Add(bytes) };

    /// <summary>The number that a path of property names leads to.</summary>
    public static double At(this System.Text.Json.JsonElement json, params string[] path) =>
        path.Aggregate(json, (inner, name) => inner.GetProperty(name)).GetDouble();

    public static bool Holds(this Estimate estimate, double truth) => estimate.Low <= truth && truth <= estimate.High;

    public static string Timeless(SolveResult result) => Timeless(result.ToJson());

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
