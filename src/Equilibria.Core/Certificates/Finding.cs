using Equilibria.Data;
using Equilibria.Newton;

namespace Equilibria.Certificates;

/// <summary>
/// What is known at the end of a run, in arrays: the variables and then the multipliers; the players' costs and then
/// the reports.
/// </summary>
internal sealed class Finding(SolveStatus status, double[] point)
{
    /// <summary>What every warning of another solution says.</summary>
    public const string IsNotUnique = " not unique";

    public const string NotUnique = "the solution is" + IsNotUnique;
    private const int MostNamed = 8;

    public SolveStatus Status { get; set; } = status;

    public string? Message { get; set; }

    /// <summary>How the point was found, where that is not the method's usual way.</summary>
    public string? Algorithm { get; init; }

    public double[] Point { get; } = point;

    /// <summary>The middle of the intervals, where that is not the point itself.</summary>
    public double[] Centre { get; init; } = point;

    /// <summary>Null where no interval is honest, as is an entry of NaN.</summary>
    public double[]? HalfWidths { get; set; }

    public double? Residual { get; init; }

    public Scales? Scales { get; init; }

    /// <summary>Whether each player's problem is proved convex, so that what is best nearby is best.</summary>
    public bool IsConvex { get; init; }

    public Estimate[]? Outcomes { get; set; }

    /// <summary>NaN for a player whose best response was not sought.</summary>
    public double[]? Regrets { get; set; }

    public List<string> Warnings { get; init; } = [];

    /// <summary>The variables and multipliers, by their places in the point, that other solutions differ in.</summary>
    public List<int> Undetermined { get; set; } = [];

    /// <summary>Follows the solution with what the method has at hand; null if that is nothing.</summary>
    public Func<INeighbourhood?>? Neighbourhood { get; set; }

    /// <summary>Makes the table of scenarios, where the method has more to give than the point.</summary>
    public Func<ScenarioTable>? Details { get; set; }

    /// <summary>A variable runs off, the way that the sign says.</summary>
    public static Finding Diverged(Problem problem, double[] point, int variable, double sign)
    {
        string name = problem.Model.Variables[variable].Name;
        string way = sign < 0 ? "falls" : "grows";
        return new(SolveStatus.Diverged, point)
        {
            Message = $"{name} {way} without limit: the model is unbounded; give it a bound, or a cost that rises",
        };
    }

    /// <summary>Takes back the claim that this is an equilibrium.</summary>
    public void Withdraw(string complaint)
    {
        Doubt();
        if (Status == SolveStatus.Completed)
        {
            Warnings.Add(complaint);
        }
        else
        {
            Status = SolveStatus.Stopped;
            Message = complaint;
        }
    }

    /// <summary>Withdraws the intervals, which surround something that is not an equilibrium.</summary>
    private void Doubt()
    {
        HalfWidths = null;
        if (Outcomes is not null)
        {
            Outcomes = Array.ConvertAll(Outcomes, outcome => Estimate.WithoutInterval(outcome.Value));
        }
    }

    public void NoteUndetermined(Problem problem, List<int> coordinates)
    {
        Undetermined = coordinates;
        int n = problem.Dimension;
        var variables = coordinates.FindAll(i => i < n).ConvertAll(i => problem.Model.Variables[i].Name);
        var multipliers = coordinates.FindAll(i => i >= n).ConvertAll(i => problem.Model.Constraints[i - n].Name);
        if (variables.Count > 0)
        {
            Warnings.Add(
                $"{NotUnique}: other values of {Spelling.List(variables, MostNamed)} are as good, "
                    + "to within the solver's precision"
            );
        }

        if (multipliers.Count > 0)
        {
            Warnings.Add($"the multipliers of {Spelling.List(multipliers, MostNamed)} are{IsNotUnique}");
        }

        if (problem.IsSampled)
        {
            foreach (int i in coordinates)
            {
                HalfWidths![i] = double.NaN;
            }
        }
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
}
