using Equilibria.Data;
using Equilibria.Problems;

namespace Equilibria.Verification.Checks;

/// <summary>The means whose variance looks infinite. No number of samples gives them a valid interval.</summary>
/// <param name="InMap">The names of the decisions whose equilibrium conditions hold such a mean.</param>
/// <param name="Figures">The figures that are such a mean, among the variables, multipliers, costs and reports.</param>
internal sealed record HeavyTails(List<string> InMap, int[] Figures)
{
    private const int MostNamed = 8;
    private const string Cause = "tails so heavy that the variance looks infinite, and samples cannot settle";

    /// <summary>Of a problem with one stage, at the point for which its map's samples were planned.</summary>
    public static HeavyTails OfMap(Run run)
    {
        bool[]? isHeavy = run.MapPlanner.HeavyTailed();
        return new([.. run.Problem.VariableNames.Where((_, i) => isHeavy?[i] == true)], []);
    }

    /// <summary>The same for its costs and reports.</summary>
    public static HeavyTails OfOutcomes(Run run)
    {
        bool[] isHeavy = run.OutcomePlanner.HeavyTailed() ?? [];
        int first = run.Problem.Dimension + run.Problem.Model.Constraints.Length;
        return new([], Array.ConvertAll(Indices.Where(isHeavy.Length, k => isHeavy[k]), k => first + k));
    }

    /// <summary>A heavy map refuses the point. Any other figure only loses its interval.</summary>
    public static CheckResult? Check(Run run, Verdict verdict)
    {
        if (verdict.Candidate.Tails is not var (inMap, figures))
        {
            return null;
        }

        if (figures.Length > 0 && inMap.Count == 0)
        {
            string[] names = run.Problem.Model.FigureNames();
            string listed = Spelling.List([.. Array.ConvertAll(figures, k => names[k])], MostNamed);
            verdict.Warnings.Add($"no interval is given for {listed}: there are {Cause} the mean");
        }

        return new("heavy tails", inMap.Count, 0, () => $"the map has {Cause} {Spelling.List(inMap, MostNamed)}");
    }
}
