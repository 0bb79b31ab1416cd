using Equilibria.Algorithms;
using Equilibria.LinearAlgebra;

namespace Equilibria.Studies;

internal enum Measure
{
    SquaredDistance,
    Distance,
    Excess,
}

/// <summary>A problem with its solution and, where it has a closed form, its objective.</summary>
internal sealed record Subject(Problem Problem, double[] Solution, Func<double[], double>? Objective = null);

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
    /// The fraction of the budget's logarithm that the marks cover. Before that, a pilot may still be running.
    /// </summary>
    private const double Span = 0.6;

    /// <summary>
    /// The counts of evaluations at which the error is recorded, evenly spread on a logarithmic axis.
    /// </summary>
    public long[] Marks => [.. Enumerable.Range(0, Points).Select(Mark).Distinct()];

    public string MeasureName =>
        Measure switch
        {
            Measure.Excess => "objective excess",
            Measure.Distance => "distance",
            _ => "squared distance",
        };

    public SolveOptions Options(long seed)
    {
        string[] words = Method.Split([' ', ':'], StringSplitOptions.RemoveEmptyEntries);
        var options = new Dictionary<string, string>();
        foreach (string word in words.Skip(1))
        {
            if (word.Split('=') is not [var name, var value])
            {
                throw new InputException(
                    $"a method's options are written as in rsa:smoothing=fixed, but it is given '{word}'"
                );
            }

            options[name] = value;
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
        return [.. stops.Select(stop => Error(Subject.Value, stop.Point)), .. stops.Select(stop => Bound(stop.Bound))];
    }

    private long Mark(int k) => (long)Math.Round(Math.Pow(Samples, 1 - Span * (Points - 1 - k) / (Points - 1)));

    private double Error(Subject subject, double[] point) =>
        Measure switch
        {
            Measure.Excess => subject.Objective!(point) - subject.Objective(subject.Solution),
            Measure.Distance => Kernels.Distance(point, subject.Solution),
            _ => Math.Pow(Kernels.Distance(point, subject.Solution), 2),
        };

    private double Bound(ErrorBound bound) =>
        Measure switch
        {
            Measure.Excess => bound.Excess,
            Measure.Distance => Math.Sqrt(bound.SquaredDistance),
            _ => bound.SquaredDistance,
        };
}
