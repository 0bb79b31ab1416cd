using Equilibria.Kkt.Leaders;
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

    private const int MostSearches = 24;

    /// <summary>
    /// A decision without a modest box is tried up to this multiple of its magnitude, in half of the trials.
    /// </summary>
    private const double Reach = 4;

    /// <summary>In the other half, its distance is spread evenly over these powers of ten of its magnitude.</summary>
    private const double LeastPower = -3;

    private const double GreatestPower = 5;

    /// <summary>The points that are still to be searched from, end to end, with the next one last.</summary>
    private readonly List<double> starts = [];
    private bool hasStarts;

    private int Size => Leader.Followers.Size;

    public override bool Step()
    {
        if (!hasStarts)
        {
            ChooseStarts();
            hasStarts = true;
        }
        else
        {
            double[] start = [.. starts[^Size..]];
            Offer(PieceSearch.From(Leader, Leader.At(start)!));
            starts.RemoveRange(starts.Count - Size, Size);
        }

        return starts.Count > 0;
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("has starts", ref hasStarts);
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
            Leader.Followers.Run.Key(Purpose.Pilot, Leader.Player),
            count,
            SamplePlan.Plain
        );
        var uniform = Distribution.Uniform(0, 1);
        var coordinates = Indices.Select(decisions, k =>
        {
            // A set is drawn in blocks of no fewer than this.
            const int Block = 16;
            var column = new double[Math.Max(count, Block)];
            points.Fill(k, uniform, 0, column);
            return column;
        });
        double[] centre = Best?.Point ?? Origin;
        var project = Leader.ProjectionAround(Origin);
        var trials = new List<Trial>();
        for (int number = 0; number < count; number++)
        {
            double[] z = [.. centre];
            double[] position = Indices.Select(decisions, k => coordinates[k][number]);
            bool isFar = number >= count / 2;
            for (int k = 0; k < decisions; k++)
            {
                int i = Leader.Decisions[k];
                z[i] = Decision(i, centre[i], position[k], isFar);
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

    /// <summary>The value of a variable at a position from 0 to 1.</summary>
    private double Decision(int i, double centre, double position, bool isFar)
    {
        var (lower, upper) = (Leader.Followers.Lower[i], Leader.Followers.Upper[i]);
        double magnitude = Leader.Magnitude(i, centre);
        if (upper - lower <= Problem.ModestWidth || (double.IsFinite(upper - lower) && !isFar))
        {
            return lower + position * (upper - lower);
        }

        if (!isFar)
        {
            double low = Math.Max(lower, centre - Reach * magnitude);
            return low + position * (Math.Min(upper, centre + Reach * magnitude) - low);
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
