using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Verification.Leaders;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// Finds a local optimum of a leader's problem by piecewise programming (Luo, Pang and Ralph 1996, section 6.4). It
/// solves the problem exactly on the piece of the followers' response that it is on, and crosses to a neighbour where
/// the multipliers say that this gains. So it ends exactly on a kink, or at the edge of where the followers are
/// feasible. To pass many kinks at once it also takes trust-region steps, with the piece continued beyond its edges as
/// the model (Scholtes and Stöhr 1999).
/// </summary>
internal sealed class PieceSearch
{
    private const int MostSteps = 200;

    /// <summary>
    /// The trust region's first radius, in the decisions' magnitudes, and the factor by which it changes.
    /// </summary>
    private const double FirstRadius = 10;

    private const double RadiusFactor = 4;

    /// <summary>
    /// A step that gains less than this fraction of what its model predicts was too long. It is the usual limit of
    /// trust-region methods.
    /// </summary>
    private const double PoorGain = 0.25;

    /// <summary>
    /// The solver's steps on a trust-region model. One that takes more is mostly unbounded, and the search does without
    /// it.
    /// </summary>
    private const int MostModelSteps = 30;

    /// <summary>
    /// A step that misses the leader's constraints is taken again on the piece where it landed, at most this often.
    /// </summary>
    private const int MostCorrections = 3;

    /// <summary>At a point where several kinks meet, at most this many of the pieces are tried.</summary>
    private const int MostNeighbours = 40;

    /// <summary>
    /// However large the model: the piece itself, the one across all kinks, and one across a single kink.
    /// </summary>
    private const int FewestNeighbours = 3;

    /// <summary>Those tries together take no more than about this many unknowns.</summary>
    private const int NeighbourWork = 200_000;

    /// <summary>A decision beyond this size is left to the certificate of unboundedness.</summary>
    private const double Unbounded = 1e15;

    /// <summary>
    /// Decisions that give the followers an equilibrium are sought within each of these radii in turn, so that they
    /// stay near the start if they can.
    /// </summary>
    private static readonly double[] RestorationRadii = [0.01, 1, double.PositiveInfinity];

    private readonly LeaderProblem leader;
    private readonly Followers followers;
    private ActiveSides at;

    /// <summary>The piece that is tried next.</summary>
    private Side[] piece;
    private PieceSolution? last;
    private double radius = FirstRadius;

    private PieceSearch(LeaderProblem leader, LeaderPoint start)
    {
        this.leader = leader;
        followers = leader.Followers;
        Point = start;
        at = followers.SidesAt(start.Point);
        piece = at.Sides;
    }

    public LeaderPoint Point { get; private set; }

    /// <summary>The point as a KKT point of its piece; null if it was not shown to be one.</summary>
    public PieceSolution? Stationary { get; private set; }

    /// <summary>The best point that is reached. It meets the leader's constraints if any was found that does.</summary>
    public static LeaderPoint From(LeaderProblem leader, LeaderPoint start)
    {
        var reached = Descend(leader, start);
        if (reached.IsFeasible || leader.Restoration.At(reached.Point) is not { } missed)
        {
            return reached;
        }

        var restored = leader.At(Descend(leader.Restoration, missed).Point);
        return restored is null ? reached : Descend(leader, restored);
    }

    /// <summary>Solves the pieces that meet at a point, until one is better.</summary>
    public static PieceSearch Around(LeaderProblem leader, LeaderPoint point)
    {
        var search = new PieceSearch(leader, point);
        search.TryExactStep();
        return search;
    }

    /// <summary>
    /// An equilibrium of the followers near some decisions under which they may have none. It comes from their
    /// conditions without complementarity, which for monotone linear ones hold just where there is an equilibrium.
    /// </summary>
    public static LeaderPoint? Near(LeaderProblem leader, double[] z)
    {
        var relaxed = leader.Restoration;
        foreach (double radius in RestorationRadii)
        {
            relaxed.Program.Relax(z);
            relaxed.Confine(z, radius);
            if (relaxed.Program.Solve(z) is { } solution && leader.Try(solution.Point) is { } found)
            {
                return found;
            }
        }

        return null;
    }

    private static LeaderPoint Descend(LeaderProblem leader, LeaderPoint start)
    {
        var search = new PieceSearch(leader, start);
        for (int step = 0; step < MostSteps && !search.HasDiverged; step++)
        {
            if (!search.TryTrustRegionStep() && !search.TryExactStep())
            {
                break;
            }
        }

        return search.Point;
    }

    private bool HasDiverged => Array.Exists(leader.Variables, i => Math.Abs(Point.Point[i]) > Unbounded);

    private bool TryTrustRegionStep()
    {
        if (radius == 0 || leader.Linking.Length == 0)
        {
            return false;
        }

        if (SolveExtended(piece, at, Point.Point) is not { } solution)
        {
            // Where the followers' equilibrium is not unique, a piece without its edges may be unbounded.
            radius = 0;
            return false;
        }

        if (leader.At(solution.Point) is not { } predicted || !predicted.IsBetterThan(Point))
        {
            return false;
        }

        double length = Kernels.MaxAbs(
            Array.ConvertAll(leader.Linking, i =>
                (solution.Point[i] - Point.Point[i]) / leader.Magnitude(i, Point.Point[i])
            )
        );
        if (Corrected(leader.Try(solution.Point)) is not { } trial || !trial.IsBetterThan(Point))
        {
            radius = length / RadiusFactor;
            return false;
        }

        bool isPoor = Point.IsFeasible && Point.Cost - trial.Cost < PoorGain * (Point.Cost - predicted.Cost);
        radius = isPoor ? length / RadiusFactor : Math.Max(radius, RadiusFactor * length);
        Point = trial;
        at = followers.SidesAt(trial.Point);
        piece = at.Sides;
        return !isPoor;
    }

    private LeaderPoint? Corrected(LeaderPoint? trial)
    {
        for (int k = 0; k < MostCorrections && trial is { IsFeasible: false }; k++)
        {
            var there = followers.SidesAt(trial.Point);
            if (SolveExtended(there.Sides, there, trial.Point) is not { } solution)
            {
                break;
            }

            trial = leader.Try(solution.Point);
        }

        return trial;
    }

    private PieceSolution? SolveExtended(Side[] sides, ActiveSides there, double[] start)
    {
        var program = leader.Program;
        program.Restrict(sides, Point.Point);
        program.Extend(there);
        leader.Confine(Point.Point, radius);
        var solution = program.Solve(start, last, MostModelSteps);
        last = solution ?? last;
        return solution;
    }

    /// <summary>True if the point has improved, and may improve further beyond a kink.</summary>
    private bool TryExactStep()
    {
        var program = leader.Program;
        var waiting = new Queue<Side[]>([piece]);
        var seen = new HashSet<long> { ActiveSides.KeyOf(piece) };
        int most = Math.Clamp(NeighbourWork / followers.Size, FewestNeighbours, MostNeighbours);
        Stationary = null;
        for (int tried = 0; tried < most && waiting.TryDequeue(out var sides); tried++)
        {
            program.Restrict(sides, Point.Point);
            var solution = program.Solve(Point.Point, last);
            var found = solution is null ? null : leader.At(solution.Point);
            if (found is null || Point.IsBetterThan(found, LeaderPoint.Inexactness))
            {
                QueueNeighbours(
                    sides,
                    tried == 0 ? Array.FindAll(followers.Pairs, i => at.Kinks[i] != Side.Between) : []
                );
                continue;
            }

            bool improves = found.IsBetterThan(Point);
            (Point, Stationary, last) = (found, solution, solution);
            at = followers.SidesAt(found.Point);
            int[] kinks = program.KinksToCross(solution!, at);
            piece = at.Across(sides, kinks);
            if (improves || kinks.Length == 0)
            {
                return kinks.Length > 0;
            }

            QueueNeighbours(sides, kinks);
        }

        return false;

        // Where the multipliers are not unique, crossing all kinks may gain nothing although crossing one does.
        void QueueNeighbours(Side[] from, int[] kinks)
        {
            int[][] singles = Indices.Select<int[]>(Math.Min(kinks.Length, most), k => [kinks[k]]);
            foreach (int[] crossed in singles.Prepend(kinks))
            {
                var neighbour = at.Across(from, crossed);
                if (seen.Add(ActiveSides.KeyOf(neighbour)))
                {
                    waiting.Enqueue(neighbour);
                }
            }
        }
    }
}
