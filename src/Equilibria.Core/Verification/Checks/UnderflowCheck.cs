using Equilibria.Problems;

namespace Equilibria.Verification.Checks;

/// <summary>
/// Tells a root from a row that has only stopped being computable. Far out, exp(−x) underflows to zero, and
/// 1/x − (x − 1)/x² cancels to it. Around a real root, the row changes by more than what is left of it.
/// </summary>
internal static class UnderflowCheck
{
    /// <summary>Terms this small have underflowed, whatever ordinary factors they were then multiplied by.</summary>
    private const double Underflowed = 1e30 * Term.Smallest;

    /// <summary>Beside a multiple root, only a move of this fraction of the unknowns shows above rounding.</summary>
    private const double WideProbe = 1e-2;

    /// <summary>A few roundings of a row's terms.</summary>
    private const double Rounding = 2e-15;

    public static CheckResult? Apply(Run run, Verdict verdict)
    {
        if (verdict.Candidate.Solution is not { IsSmoothed: false, Rows.AnyNonlinear: true } point)
        {
            return null;
        }

        var underflowed = new List<int>();
        var doubtful = new List<int>();
        foreach (var (entry, place, _) in point)
        {
            if (point.Rows.IsNonlinear(place) && IsSolvedByItsValue(point, entry, place))
            {
                (point.Sizes[entry].Padded < Underflowed ? underflowed : doubtful).Add(entry);
            }
        }

        KeepUnresponsive(point, doubtful, KktPoint.SmallProbe);
        KeepUnresponsive(point, doubtful, WideProbe);
        underflowed.AddRange(doubtful);
        return new("underflow", underflowed.Count, 0, () =>
            $"the equilibrium condition of {point.Describe(underflowed[0])} is zero only by underflow or cancellation"
        );
    }

    /// <summary>A row without terms is flat, and any value of its unknown solves it.</summary>
    private static bool IsSolvedByItsValue(KktPoint point, int entry, int place)
    {
        bool isHeldByBound =
            point.Values[entry] != 0 && ResidualCheck.RelativeDistance(point, entry, place) <= point.Tolerance;
        return !isHeldByBound && point.Sizes[entry].All > 0;
    }

    private static void KeepUnresponsive(KktPoint point, List<int> entries, double probe)
    {
        double[] changes = entries.Count > 0 ? point.Response(probe) : [];
        entries.RemoveAll(entry =>
            !(Math.Abs(changes[entry]) <= Math.Abs(point.Values[entry]) + Rounding * point.Sizes[entry].All)
        );
    }
}
