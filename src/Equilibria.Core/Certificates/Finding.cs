using Equilibria.Data;
using Equilibria.Newton;
using Equilibria.Solving;

namespace Equilibria.Certificates;

/// <summary>
/// What is known at the end of a run, in arrays: the variables and then the multipliers; the players' costs and then
/// the reports.
/// </summary>
internal sealed class Finding(SolveStatus status, double[] point)
{
    public const string NotUnique = "the solution is not unique";
    private const int MostNamed = 8;

    public SolveStatus Status { get; set; } = status;

    public string? Message { get; set; }

    public double[] Point { get; } = point;

    /// <summary>The middle of the intervals, where that is not the point itself.</summary>
    public double[] Centre { get; init; } = point;

    /// <summary>Null where no interval is honest, as is an entry of NaN.</summary>
    public double[]? HalfWidths { get; set; }

    public double? Residual { get; init; }

    public Scales? Scales { get; init; }

    public Estimate[]? Outcomes { get; set; }

    /// <summary>NaN for a player whose best response was not sought.</summary>
    public double[]? Regrets { get; set; }

    public List<string> Warnings { get; init; } = [];

    public static Finding Diverged(Problem problem, double[] point, int variable, double[]? reached = null) =>
        new(SolveStatus.Diverged, point)
        {
            Message =
                $"{problem.Model.Variables[variable].Name} {((reached ?? point)[variable] < 0 ? "falls" : "grows")} without limit: the model is unbounded; give it a bound, or a cost that rises",
        };

    /// <summary>Withdraws the intervals, which surround something that is not an equilibrium.</summary>
    public void Doubt() =>
        (HalfWidths, Outcomes) = (
            null,
            Outcomes is null ? null : Array.ConvertAll(Outcomes, outcome => new Estimate(outcome.Value, null, null))
        );

    public void NoteUndetermined(Problem problem, List<int> coordinates)
    {
        int n = problem.Dimension;
        var variables = coordinates.FindAll(i => i < n).ConvertAll(i => problem.Model.Variables[i].Name);
        var multipliers = coordinates.FindAll(i => i >= n).ConvertAll(i => problem.Model.Constraints[i - n].Name);
        if (variables.Count > 0)
        {
            Warnings.Add(
                $"{NotUnique}: other values of {Spelling.List(variables, MostNamed)} are as good, to within the solver's precision"
            );
        }

        if (multipliers.Count > 0)
        {
            Warnings.Add($"the multipliers of {Spelling.List(multipliers, MostNamed)} are not unique");
        }

        if (problem.IsSampled)
        {
            foreach (int i in coordinates)
            {
                HalfWidths![i] = double.NaN;
            }
        }
    }

    public SolveResult ToResult(Problem problem)
    {
        var model = problem.Model;
        int n = problem.Dimension,
            playerCount = Outcomes is null ? 0 : model.Players.Length;
        Estimate[] variables = new Estimate[n],
            multipliers = new Estimate[Point.Length - n];
        for (int i = 0; i < n; i++)
        {
            variables[i] = Entry(i, problem.Lower[i], problem.Upper[i]);
        }

        for (int k = 0; k < multipliers.Length; k++)
        {
            multipliers[k] = Entry(
                n + k,
                model.Constraints[k].IsEquality ? double.NegativeInfinity : 0,
                double.PositiveInfinity
            );
        }

        var players = new PlayerResult[playerCount];
        for (int p = 0; p < playerCount; p++)
        {
            var cost = Outcomes![p];
            players[p] = new(
                model.Players[p].Maximizes ? new(0 - cost.Value, 0 - cost.High, 0 - cost.Low) : cost,
                Regrets is null || double.IsNaN(Regrets[p]) ? null : Regrets[p]
            );
        }

        return new SolveResult
        {
            Status = Status,
            Message = Message,
            Residual = Residual,
            Warnings = Warnings,
            Variables = new NamedValues<Estimate>((string[])problem.VariableNames, variables),
            Multipliers = new NamedValues<Estimate>(
                multipliers.Length == 0 ? [] : Array.ConvertAll(model.Constraints, constraint => constraint.Name),
                multipliers
            ),
            Players = new NamedValues<PlayerResult>(
                playerCount == 0 ? [] : Array.ConvertAll(model.Players, player => player.Name),
                players
            ),
            Reports = new NamedValues<Estimate>(
                Outcomes is null ? [] : Array.ConvertAll(model.Reports, report => report.Name),
                Outcomes?[playerCount..] ?? []
            ),
        };
    }

    private Estimate Entry(int i, double lower, double upper) =>
        HalfWidths is null || double.IsNaN(HalfWidths[i])
            ? new(Point[i], null, null)
            : new(
                Point[i],
                Math.Min(Point[i], Math.Max(lower, Centre[i] - HalfWidths[i])),
                Math.Max(Point[i], Math.Min(upper, Centre[i] + HalfWidths[i]))
            );
}
