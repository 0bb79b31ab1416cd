using Equilibria.Problems;
using Equilibria.Verification;

namespace Equilibria.Algorithms;

/// <summary>A method's point, set against an equilibrium that the default method has found.</summary>
/// <param name="Finding">
/// The point, with intervals that hold the equilibrium. It has no status yet, unless there is no equilibrium.
/// </param>
/// <param name="Error">
/// The most by which a variable may be off, over max(1, |value|); infinite if that is unknown.
/// </param>
/// <param name="Basis">The verdict on the equilibrium.</param>
internal sealed record Comparison(Finding Finding, double Error = double.PositiveInfinity, Verdict? Basis = null)
{
    /// <summary>Whether there is evidence that no equilibrium exists.</summary>
    public bool HasNoSolution => Finding.Status is SolveStatus.Diverged or SolveStatus.Infeasible;

    /// <param name="point">The method's variables, and the equilibrium's multipliers.</param>
    /// <param name="compared">The variables that the method has decided.</param>
    /// <param name="equilibrium">It must have intervals.</param>
    public static Comparison Of(double[] point, int[] compared, Finding equilibrium)
    {
        double error = 0;
        foreach (int i in compared)
        {
            double halfWidth = double.IsNaN(equilibrium.HalfWidths![i]) ? 0 : equilibrium.HalfWidths[i];
            double distance = Math.Abs(point[i] - equilibrium.Point[i]) + halfWidth;
            error = Math.Max(error, distance / Math.Max(1, Math.Abs(point[i])));
        }

        var finding = new Finding(SolveStatus.Stopped, point)
        {
            Centre = equilibrium.Point,
            HalfWidths = equilibrium.HalfWidths,
            Outcomes = equilibrium.Outcomes,
            Warnings = [.. equilibrium.Warnings],
            NotMonotone = equilibrium.NotMonotone,
            Undetermined = equilibrium.Undetermined,
        };
        return new(finding, error, equilibrium.Verdict);
    }

    /// <summary>The finding under the verifier's status.</summary>
    /// <param name="run">The run.</param>
    /// <param name="shortfall">Why the method came no closer.</param>
    /// <param name="searchesResponses">Whether to search for best responses to the method's point.</param>
    public Finding Verified(Run run, string shortfall, bool searchesResponses)
    {
        var candidate = new Candidate
        {
            Basis = Basis,
            Error = new(Error, shortfall),
            Variables = Finding.Point[..run.Problem.Dimension],
            IsConvex = Basis?.Optimality == Optimality.Global,
            SearchesResponses = searchesResponses && double.IsFinite(Error),
        };
        return Finding.Apply(Verifier.Verify(run, candidate));
    }
}
