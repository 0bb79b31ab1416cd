using Equilibria.Studies.Papers;
using static System.FormattableString;

namespace Equilibria.Studies;

/// <summary>One row of a paper's table: a problem, a budget, and the methods that run on it.</summary>
/// <param name="Name">What tells the row from the others.</param>
/// <param name="Subject">The problem.</param>
/// <param name="Samples">The budget.</param>
/// <param name="Methods">Each with its options.</param>
/// <param name="Printed">The paper's figure for each method, in order, or the middle of its interval.</param>
/// <param name="Unsmoothed">Where the subject is a smoothed problem, the one for methods that do not smooth.</param>
internal sealed record Setting(
    FormattableString Name,
    Lazy<Subject> Subject,
    long Samples,
    string[] Methods,
    string Printed = "",
    Lazy<Subject>? Unsmoothed = null
)
{
    public Lazy<Subject> SubjectFor(string method) =>
        method.Contains("smoothing=fixed", StringComparison.Ordinal) ? Subject : Unsmoothed ?? Subject;
}

/// <summary>A paper's table or figure.</summary>
internal sealed record Experiment(
    string Name,
    string Description,
    Measure Measure,
    int Replications,
    Func<IEnumerable<Setting>> Settings
)
{
    /// <summary>
    /// Strong convexity is given to the methods, as it is known in the papers; the other constants are estimated within
    /// the budget.
    /// </summary>
    public static Experiment[] All { get; } =
    [
        .. SteplengthExperiments.All,
        .. RegularizedExperiments.All,
        .. MirrorExperiments.All,
        .. SampleSizeExperiments.All,
        .. FilteringExperiments.All,
    ];

    /// <summary>The paper's methods and auto, on the paper's budgets, unless others are given.</summary>
    public IEnumerable<Trial> Trials(string[]? methods, int? replications, long? samples)
    {
        bool isAsPublished = methods is null && samples is null;
        foreach (var setting in Settings())
        {
            string[] printed = isAsPublished ? setting.Printed.Split(' ', StringSplitOptions.RemoveEmptyEntries) : [];
            foreach (var (k, method) in (methods ?? [.. setting.Methods, SolveOptions.DefaultMethod]).Index())
            {
                yield return new Trial(
                    Name,
                    Invariant(setting.Name),
                    method,
                    setting.SubjectFor(method),
                    samples ?? setting.Samples,
                    Measure,
                    replications ?? Replications,
                    printed.ElementAtOrDefault(k)
                );
            }
        }
    }
}
