using System.Runtime.CompilerServices;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Verification.Checks;

/// <summary>
/// The natural residual ‖z − Π(z − F(z))‖∞ (Facchinei and Pang 2003, section 1.5), with each row over the size of its
/// terms and each unknown over its own size. It is the relative change in the model's numbers that makes the point
/// exact.
/// </summary>
internal static class ResidualCheck
{
    public static CheckResult? Apply(Run run, Verdict verdict)
    {
        if (verdict.Candidate.Solution is not { } point)
        {
            return null;
        }

        var worst = new Maximum();
        foreach (var (entry, place, _) in point)
        {
            worst.Offer(Of(point, entry, place), entry);
        }

        verdict.Residual = Math.Min(1, worst.Value);
        return new("residual", worst.Value, point.Tolerance, () =>
            Invariant(
                $"the equilibrium condition of {point.Describe(worst.Index)} is off by {verdict.Residual:G2} of its terms"
            )
        );
    }

    /// <summary>An entry's distance from the bound that its row moves it towards, over its size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double RelativeDistance(KktPoint point, int entry, int place)
    {
        double distance = point.DistanceToBound(entry, place, point.Values[entry]);
        return distance == 0 ? 0 : distance / (Math.Abs(point.Entries[entry]) + point.Floor(place));
    }

    private static double Of(KktPoint point, int entry, int place)
    {
        double z = point.Entries[entry];
        double value = point.Values[entry];
        bool isInBox = z >= point.Layout.Lower[place] && z <= point.Layout.Upper[place];
        if (!isInBox || !double.IsFinite(z) || double.IsNaN(value))
        {
            return double.PositiveInfinity;
        }

        double relativeDistance = RelativeDistance(point, entry, place);
        return relativeDistance == 0
            ? 0
            : Math.Min(Maximum.Ratio(Math.Abs(value), point.Sizes[entry].Padded), relativeDistance);
    }
}
