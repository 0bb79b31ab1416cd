using System.Collections.Concurrent;
using Equilibria.Numerics;
using Equilibria.Solving;

namespace Equilibria.Studies;

internal enum Measure
{
    SquaredDistance,
    Distance,
    Excess,
}

/// <summary>A problem with its solution and, where it has a closed form, its objective.</summary>
internal sealed record Subject(Problem Problem, double[] Solution, Func<double[], double>? Objective = null)
{
    private static readonly ConcurrentDictionary<string, string> Texts = new();

    /// <summary>One of the studies' own model files.</summary>
    public static Problem Load(string model, params (string Name, double Value)[] parameters) =>
        Model
            .Parse(Texts.GetOrAdd(model, name =>
                {
                    using var reader = new StreamReader(
                        typeof(Subject).Assembly.GetManifestResourceStream($"{name}.eqm")!
                    );
                    return reader.ReadToEnd();
                }), parameters.ToDictionary())
            .Compile();

    public double Error(Measure measure, double[] point) =>
        measure == Measure.Excess
            ? Objective!(point) - Objective(Solution)
            : Math.Pow(Kernels.Distance(point, Solution), measure == Measure.Distance ? 1 : 2);
}

/// <summary>
/// One line of a study: a method, written as "rsa mu=0.5", on a problem with a budget, and what the paper printed for
/// it.
/// </summary>
internal sealed record Trial(
    string Study,
    string Setting,
    string Method,
    Lazy<Subject> Subject,
    long Samples,
    Measure Measure,
    int Replications,
    string? Printed = null
)
{
    private const int Points = 24;

    /// <summary>
    /// The counts of evaluations at which the error is recorded, evenly spread on a logarithmic axis.
    /// </summary>
    public long[] Marks =>
        [
            .. Enumerable
                .Range(0, Points)
                .Select(k => (long)Math.Round(Math.Pow(Samples, 1 - 0.6 * (Points - 1 - k) / (Points - 1))))
                .Distinct(),
        ];

    public SolveOptions Options(long seed)
    {
        string[] words = Method.Split([' ', ':'], StringSplitOptions.RemoveEmptyEntries);
        var options = new Dictionary<string, string>();
        foreach (string word in words.Skip(1))
        {
            options[word.Split('=')[0]] = word.Split('=') is [_, var value]
                ? value
                : throw new InputException(
                    $"a method's options are written as in rsa:smoothing=fixed, but it is given '{word}'"
                );
        }

        return new SolveOptions
        {
            Method = words.FirstOrDefault() ?? "",
            MethodOptions = options,
            Samples = Samples,
            Seed = seed,
            Threads = 1,
        };
    }

    /// <summary>One replication: the error at each mark, then the theory's bound at each, or NaN.</summary>
    public double[] Run(long seed, CancellationToken cancellation)
    {
        var stops = Trajectory.Of(Subject.Value.Problem, Options(seed), Marks, cancellation);
        return
        [
            .. stops.Select(stop => Subject.Value.Error(Measure, stop.Point)),
            .. stops.Select(stop =>
                Measure == Measure.Excess
                    ? stop.Bound.Excess
                    : Math.Pow(stop.Bound.SquaredDistance, Measure == Measure.Distance ? 0.5 : 1)
            ),
        ];
    }
}
