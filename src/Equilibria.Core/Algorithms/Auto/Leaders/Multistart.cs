using Equilibria.Kkt.Leaders;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;
using Equilibria.Verification.Leaders;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Tries decisions all over the leader's box, and searches locally from the promising ones: those that are better than
/// their nearest neighbours (Törn and Viitanen 1994), and the best one on each piece.
/// </summary>
internal sealed class Multistart(LeaderProblem leader, double[] origin, LeaderPoint? best)
    : GlobalSearch(leader, origin, best)
{
    /// <summary>
    /// The trials together take about this many of the followers' unknowns, and the searches this many.
    /// </summary>
    private const int TrialWork = 100_000;

    private const int SearchWork = 3000;

    private const int FewestTrials = 2;

    private const int TrialsPerDecision = 64;

    private const int MostTrials = 512;

    private const int MostSearches = 32;

    /// <summary>
    /// Trials are scaled to the best point, so where the box is not modest, a better one calls for another round of
    /// them.
    /// </summary>
    private const int MostRounds = 4;

    /// <summary>
    /// A decision without a modest box is tried within these multiples of its size, in half of the trials and in a
    /// quarter.
    /// </summary>
    private const double NarrowReach = 2;

    private const double WideReach = 8;

    /// <summary>In the last quarter, its distance is spread evenly over these powers of ten of its magnitude.</summary>
    private const double LeastPower = -3;

    private const double GreatestPower = 5;

    /// <summary>The points that are still to be searched from, end to end, with the next one last.</summary>
    private readonly List<double> starts = [];
    private int rounds;

    /// <summary>Whether the best point has improved since the last trials.</summary>
    private bool hasImproved;

    private int Size => Leader.Followers.Size;

    private bool HasModestBox =>
        Array.TrueForAll(Leader.Decisions, i =>
            Leader.Followers.Upper[i] - Leader.Followers.Lower[i] <= Problem.ModestWidth
        );

    public override bool Step()
    {
        if (starts.Count == 0)
        {
            ChooseStarts();
            rounds++;
            hasImproved = false;
        }
        else
        {
            var found = PieceSearch.From(Leader, Leader.At([.. starts[^Size..]])!);
            hasImproved |= found.IsBetterThan(Best, LeaderPoint.Inexactness);
            Offer(found);
            starts.RemoveRange(starts.Count - Size, Size);
        }

        return starts.Count > 0 || (hasImproved && !HasModestBox && rounds < MostRounds);
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("rounds", ref rounds);
        archive.Transfer("has improved", ref hasImproved);
        archive.Transfer("starts", starts);
    }

    private void ChooseStarts()
    {
        int affordable = Math.Min(MostSearches, SearchWork / Size);
        var trials = Trials(affordable);
        trials.Sort(
            (a, b) => (a.Found.Violation, a.Found.Cost, a.Number).CompareTo((b.Found.Violation, b.Found.Cost, b.Number))
        );
        var pieces = new HashSet<long>();
        var chosen = new List<LeaderPoint>();
        for (int k = 0; k < trials.Count; k++)
        {
            var found = trials[k].Found;
            if (chosen.Count >= affordable && !(k == 0 && found.IsBetterThan(Best)))
            {
                break;
            }

            bool isNewPiece = pieces.Add(ActiveSides.KeyOf(Leader.Followers.SidesAt(found.Point).Sides));
            if (isNewPiece || IsBestOfNeighbours(trials, k))
            {
                chosen.Add(found);
            }
        }

        chosen.Reverse();
        chosen.ForEach(start => starts.AddRange(start.Point));
    }

    /// <summary>Where the followers have no equilibrium, a few trials are moved to where they have one.</summary>
    private List<Trial> Trials(int mostMoved)
    {
        int decisions = Leader.Decisions.Length;
        int count = (int)
            Sizes.PowerOfTwo(
                Math.Clamp(Math.Min(TrialWork / Size, TrialsPerDecision * decisions), FewestTrials, MostTrials)
            );
        var points = SampleSet.Scrambled(
            RandomSequence.Derive(Leader.Followers.Run.Key(Purpose.Pilot, Leader.Player), rounds),
            count,
            SamplePlan.Plain
        );
        var cube = Leader.Followers.Model with
        {
            Sources = [.. Enumerable.Repeat(Distribution.Uniform(0, 1), decisions)],
        };
        var positions = Scenarios.Of(cube, [.. Indices.Select(decisions, k => k)], points).Draws;
        double[] centre = Best is null ? Origin : Shrunk(Best, mostSolves: HasModestBox ? 0 : count / 2);
        var project = Leader.ProjectionAround(Origin);
        var trials = new List<Trial>();
        for (int number = 0; number < count; number++)
        {
            double[] z = [.. centre];

            double reach = (4 * number / count) switch
            {
                < 2 => NarrowReach,
                2 => WideReach,
                _ => double.PositiveInfinity,
            };
            for (int k = 0; k < decisions; k++)
            {
                int i = Leader.Decisions[k];
                z[i] = Decision(i, centre[i], positions[number, k], reach);
            }

            project(z);

            // Followers with several equilibria reach more of them if some solves start from afar.
            var found = Leader.Try(z, isNear: Best is not null && number % 2 == 0);
            if ((found ?? (mostMoved-- > 0 ? PieceSearch.Near(Leader, z) : null)) is { } reached)
            {
                trials.Add(new(number, reached));
            }
        }

        return trials;
    }

    /// <summary>
    /// A decision that no longer matters, such as a price at which no one buys, may be of any size. So each is brought
    /// towards zero for as long as that costs nothing, and then says what size to try.
    /// </summary>
    private double[] Shrunk(LeaderPoint point, int mostSolves)
    {
        const double Factor = 4;
        int each = mostSolves / Math.Max(1, Leader.Decisions.Length);
        foreach (int i in Leader.Decisions)
        {
            for (int solves = 0; solves < each; solves++)
            {
                double[] z = [.. point.Point];
                z[i] = Kernels.Clamp(z[i] / Factor, Leader.Followers.Lower[i], Leader.Followers.Upper[i]);
                if (z[i] == point.Point[i] || Leader.Try(z) is not { } found || point.IsBetterThan(found))
                {
                    break;
                }

                point = found;
            }
        }

        return point.Point;
    }

    /// <summary>The value of a variable at a position from 0 to 1.</summary>
    private double Decision(int i, double centre, double position, double reach)
    {
        var (lower, upper) = (Leader.Followers.Lower[i], Leader.Followers.Upper[i]);
        double magnitude = centre != 0 && double.IsFinite(reach) ? Math.Abs(centre) : Leader.Magnitude(i, centre);
        if (upper - lower <= Problem.ModestWidth || (double.IsFinite(upper - lower) && reach == WideReach))
        {
            return lower + position * (upper - lower);
        }

        if (double.IsFinite(reach))
        {
            double low = Math.Max(lower, centre - reach * magnitude);
            return low + position * (Math.Min(upper, centre + reach * magnitude) - low);
        }

        double Distance(double part) => magnitude * Math.Pow(10, LeastPower + part * (GreatestPower - LeastPower));
        return (lower >= 0, upper <= 0) switch
        {
            (true, _) => lower + Distance(position),
            (_, true) => upper - Distance(position),
            _ => Math.CopySign(Distance(Math.Abs(2 * position - 1)), position - 0.5),
        };
    }

    /// <summary>
    /// Whether none of a trial's nearest neighbours, two for each decision, comes before it in the list.
    /// </summary>
    private bool IsBestOfNeighbours(List<Trial> trials, int k)
    {
        double[] z = trials[k].Found.Point;
        int[] nearest = Indices.LargestFirst(trials.Count, j =>
            -Kernels.Norm(
                Array.ConvertAll(Leader.Decisions, i => (trials[j].Found.Point[i] - z[i]) / Leader.Magnitude(i, z[i]))
            )
        );
        return Array.TrueForAll(nearest[..Math.Min(nearest.Length, 1 + 2 * Leader.Decisions.Length)], j => j >= k);
    }

    private sealed record Trial(int Number, LeaderPoint Found);
}
