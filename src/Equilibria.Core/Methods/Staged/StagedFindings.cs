using Equilibria.Certificates;
using Equilibria.Running;
using Equilibria.TwoStage;

namespace Equilibria.Methods.Staged;

/// <summary>Turns a two-stage model's figures into a finding. An entry that differs by scenario is its mean.</summary>
internal static class StagedFindings
{
    /// <param name="run">The run.</param>
    /// <param name="outcome">What was found.</param>
    /// <param name="halfWidths">For each figure; null where no interval is honest.</param>
    public static Finding Of(Run run, Outcome outcome, double[]? halfWidths)
    {
        int split = run.Problem.Stages!.StatedPlaces.Length;
        double[] figures = outcome.Figures;
        var finding = new Finding(outcome.Status, figures[..split])
        {
            Message = outcome.Message,
            HalfWidths = halfWidths?[..split],
            Residual = outcome.Residual,
            Regrets = outcome.Regrets,
            Warnings = [.. outcome.Warnings],
            Outcomes = Indices.Select(figures.Length - split, k => Around(figures[split + k], halfWidths?[split + k])),
        };
        if (halfWidths is not null)
        {
            finding.NoteUndetermined(run.Problem, outcome.Undetermined);
        }

        return finding;
    }

    /// <summary>For a run that was cut short, with the best point so far if there is one. It takes no time.</summary>
    public static Finding Unfinished(Run run, Ending ending, ScenarioPoint? point)
    {
        var model = run.Problem.Stages!;
        double[] stated = point is null ? [.. run.Start] : Array.ConvertAll(model.StatedPlaces, point.Mean);
        return new(StatusAfter(run, ending), stated);
    }

    public static SolveStatus StatusAfter(Run run, Ending ending) =>
        ending == Ending.BudgetSpent && !run.StopsAtTolerance ? SolveStatus.Completed : SolveStatus.Stopped;

    private static Estimate Around(double value, double? halfWidth) =>
        halfWidth is { } half && double.IsFinite(value + half)
            ? new(value, value - half, value + half)
            : Estimate.WithoutInterval(value);
}
