using Equilibria.Complementarity.Scales;
using Equilibria.Data;
using Equilibria.Kkt.TwoStage;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification;
using Equilibria.Verification.Analysis;

namespace Equilibria.Algorithms;

/// <summary>
/// What is known at the end of a run, with one stage or two. Its figures are the variables and the multipliers, and
/// then the players' costs and the reports. One that differs by scenario is its mean.
/// </summary>
internal sealed class Finding(SolveStatus status, double[] point)
{
    private const int MostNamed = 8;

    public SolveStatus Status { get; set; } = status;

    public string? Message { get; set; }

    /// <summary>Null if the point never reached the verifier.</summary>
    public Verdict? Verdict { get; set; }

    /// <summary>How the point was found, where that is not the method's usual way.</summary>
    public string? Algorithm { get; set; }

    /// <summary>The variables and then the multipliers.</summary>
    public double[] Point { get; } = point;

    /// <summary>The middle of the intervals, where that is not the point itself.</summary>
    public double[] Centre { get; init; } = point;

    /// <summary>Null where no interval is valid, as is an entry of NaN.</summary>
    public double[]? HalfWidths { get; set; }

    public double? Residual { get; set; }

    /// <summary>The scaling of a residual that is measured on samples.</summary>
    public ResidualScaling? Scales { get; init; }

    /// <summary>The costs and then the reports.</summary>
    public Estimate[]? Outcomes { get; set; }

    /// <summary>NaN for a player whose best response was not sought.</summary>
    public double[]? Regrets { get; set; }

    /// <summary>Their 95% upper bounds, where anything is sampled.</summary>
    public double[]? RegretBounds { get; set; }

    public List<string> Warnings { get; init; } = [];

    /// <summary>The warning that the map is not monotone, if that was seen.</summary>
    public string? NotMonotone { get; set; }

    /// <summary>The variables and multipliers, by their places in the point, that other solutions differ in.</summary>
    public List<int> Undetermined { get; set; } = [];

    /// <summary>With two stages, the point in every scenario.</summary>
    public ScenarioPoint? ByScenario { get; init; }

    /// <summary>Follows the solution with what the method has at hand; null if that is nothing.</summary>
    public Func<IParametricSolution?>? Parametric { get; set; }

    /// <summary>Makes the table of scenarios, where the method has more to give than the point.</summary>
    public Func<ScenarioTable>? Details { get; set; }

    /// <summary>Whether the verifier took the point for an equilibrium, or for an estimate of one.</summary>
    public bool IsVerified => Verdict is { Refusal: null };

    /// <summary>The value of every figure.</summary>
    public double[] Figures => [.. Point, .. Array.ConvertAll(Outcomes ?? [], outcome => outcome.Value)];

    /// <summary>From a value for every figure, with no intervals.</summary>
    public static Finding OfFigures(Problem problem, SolveStatus status, double[] figures, ScenarioPoint? byScenario)
    {
        int split = problem.Dimension + problem.Model.Constraints.Length;
        return new(status, figures[..split])
        {
            Outcomes = Array.ConvertAll(figures[split..], Estimate.WithoutInterval),
            ByScenario = byScenario,
        };
    }

    /// <summary>
    /// For a run with two stages that was cut short, with its best point so far if it has one. It takes no time.
    /// </summary>
    public static Finding Unfinished(Run run, Ending ending, ScenarioPoint? point) =>
        new(
            StatusAfter(run, ending),
            point is null ? [.. run.Start] : Array.ConvertAll(run.Problem.TwoStage!.StatedPlaces, point.Mean)
        );

    /// <summary>The status of a run that ended before it had anything to verify.</summary>
    public static SolveStatus StatusAfter(Run run, Ending ending) =>
        ending == Ending.BudgetSpent && !run.StopsAtTolerance ? SolveStatus.Completed : SolveStatus.Stopped;

    /// <summary>Takes the verifier's status and figures. Intervals that it does not vouch for are withdrawn.</summary>
    public Finding Apply(Verdict verdict)
    {
        Verdict = verdict;
        Status = verdict.Status;
        Message = verdict.Message;
        Residual ??= verdict.Residual;
        Regrets ??= verdict.Regrets;
        RegretBounds ??= verdict.RegretBounds;
        Warnings.AddRange(verdict.Warnings);
        if (verdict.Refusal is not null)
        {
            HalfWidths = null;
            Undetermined = [];
            Outcomes = Outcomes is null
                ? null
                : Array.ConvertAll(Outcomes, each => Estimate.WithoutInterval(each.Value));
        }

        Array.ForEach(verdict.Candidate.Tails?.Figures ?? [], WithdrawInterval);
        return this;
    }

    /// <summary>Gives every figure an interval of this half-width, unless it is undetermined.</summary>
    public Finding WithIntervals(Problem problem, double[] halfWidths)
    {
        HalfWidths = halfWidths[..Point.Length];
        Outcomes = Indices.Select(Outcomes!.Length, k =>
            Estimate.Around(Outcomes[k].Value, halfWidths[Point.Length + k])
        );
        NoteUndetermined(problem, Undetermined);
        return this;
    }

    /// <summary>Where samples decide which of many solutions is found, those have no interval.</summary>
    public void NoteUndetermined(Problem problem, List<int> coordinates)
    {
        Undetermined = coordinates;
        if (problem.IsSampled)
        {
            coordinates.ForEach(WithdrawInterval);
        }
    }

    /// <summary>Looks for evidence that the map is not monotone. The gradient of a convex objective is.</summary>
    public void NoteMonotonicity(Run run)
    {
        bool isMonotone =
            run.Problem.IsGradient && run.Problem.Model.Players.Length > 0 && Verdict?.Optimality == Optimality.Global;
        NotMonotone = isMonotone ? null : Monotonicity.Violation(run, Point[..run.Problem.Dimension]);
    }

    public List<string> AllWarnings(Problem problem)
    {
        int n = problem.Dimension;
        var multipliers = Undetermined.FindAll(i => i >= n).ConvertAll(i => problem.Model.Constraints[i - n].Name);
        List<string> all = [.. problem.Warnings];
        all.AddRange(NotUnique(problem) is { } notUnique ? [notUnique] : []);
        if (multipliers.Count > 0)
        {
            all.Add($"the multipliers of {Spelling.List(multipliers, MostNamed)} are not unique");
        }

        all.AddRange(NotMonotone is null ? [] : [NotMonotone]);
        all.AddRange(Warnings);
        return all;
    }

    /// <summary>The warning that other values of some variables are as good; null if none are.</summary>
    public string? NotUnique(Problem problem)
    {
        var names = Undetermined.FindAll(i => i < problem.Dimension).ConvertAll(i => problem.Model.Variables[i].Name);
        return names.Count == 0
            ? null
            : $"the solution is not unique: other values of {Spelling.List(names, MostNamed)} are as good, "
                + "to within the solver's precision";
    }

    /// <summary>A coordinate with its interval, which keeps to the bounds and always holds the point.</summary>
    public Estimate EstimateOf(int i, double lower, double upper)
    {
        if (HalfWidths is null || double.IsNaN(HalfWidths[i]))
        {
            return Estimate.WithoutInterval(Point[i]);
        }

        double low = Math.Max(lower, Centre[i] - HalfWidths[i]);
        double high = Math.Min(upper, Centre[i] + HalfWidths[i]);
        return new(Point[i], Math.Min(Point[i], low), Math.Max(Point[i], high));
    }

    private void WithdrawInterval(int figure)
    {
        if (figure < Point.Length)
        {
            HalfWidths?[figure] = double.NaN;
        }
        else
        {
            Outcomes?[figure - Point.Length] = Estimate.WithoutInterval(Outcomes[figure - Point.Length].Value);
        }
    }
}
