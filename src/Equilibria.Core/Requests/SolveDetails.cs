using Equilibria.Problems;

namespace Equilibria.Requests;

/// <summary>
/// What a solve's report and its file of scenarios need beyond its JSON, and cannot get from its model again. The
/// scenarios of one stage follow from the point, and those of two are part of the solution.
/// </summary>
internal sealed record SolveDetails(SolveProgress[] History, string[]? Columns, double[][]? Values)
{
    public static SolveDetails Of(SolveResult result, Problem? problem)
    {
        var scenarios = problem?.TwoStage is null ? null : result.Scenarios;
        return new(
            [.. result.History],
            scenarios?.ColumnNames.ToArray(),
            scenarios is null ? null : Indices.Select(scenarios.ColumnNames.Count, scenarios.ColumnAt)
        );
    }

    /// <summary>A result that was read from JSON, as it was when it was found.</summary>
    public SolveResult Restore(SolveResult result, Problem? problem, SolveOptions options) =>
        result with
        {
            History = History,
            Details = this switch
            {
                { Columns: { } names, Values: { } values } => new(
                    new ScenarioTable("the scenarios", names, values[0].Length, column => values[column])
                ),
                _ when problem is not null => Solver.ScenariosAt(
                    new Run(problem, options),
                    result.Status,
                    result.Point()
                ),
                _ => null,
            },
        };
}
