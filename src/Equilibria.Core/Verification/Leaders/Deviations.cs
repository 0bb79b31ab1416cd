using Equilibria.Problems;

namespace Equilibria.Verification.Leaders;

/// <summary>
/// Moves a leader away from a point, near and far, and solves the followers again each time. It uses none of the
/// derivatives that found the point.
/// </summary>
internal sealed class Deviations
{
    /// <summary>
    /// The solves together take about this many of the followers' unknowns, within the next two counts.
    /// </summary>
    private const int Work = 200_000;

    /// <summary>Three lengths of a move, both ways.</summary>
    private const int FewestSolves = 6;

    private const int MostSolves = 240;

    private const int MostLengths = 12;

    /// <summary>
    /// Moves run between these fractions of a decision's magnitude. Below them the KKT conditions of the pieces decide.
    /// </summary>
    private const double LongestMove = 0.5;

    private const double ShortestMove = 5e-4;

    /// <summary>
    /// A move of this fraction that changes nothing for the leader shows that its decision is not unique.
    /// </summary>
    private const double FlatMove = 0.01;

    private readonly LeaderProblem leader;
    private readonly LeaderPoint at;
    private readonly Action<double[]> project;

    public Deviations(LeaderProblem leader, LeaderPoint at)
    {
        this.leader = leader;
        this.at = at;
        Best = at;
        project = leader.ProjectionAround(at.Point);
        int solves = Math.Clamp(Work / leader.Followers.Size, FewestSolves, MostSolves);
        var directions = Directions(most: solves / FewestSolves);
        int lengths = Math.Min(MostLengths, solves / (2 * Math.Max(1, directions.Count)));
        foreach (double[] direction in directions)
        {
            for (int k = 0; k < lengths; k++)
            {
                double length = LongestMove * Math.Pow(ShortestMove / LongestMove, k / (lengths - 1.0));
                Move(direction, length);
                Move(direction, -length);
            }
        }
    }

    /// <summary>The point itself, unless a deviation is better.</summary>
    public LeaderPoint Best { get; private set; }

    /// <summary>The decisions that have other values which are as good.</summary>
    public SortedSet<int> Undetermined { get; } = [];

    /// <summary>Each decision alone if there are few, and then random mixtures of all.</summary>
    private List<double[]> Directions(int most)
    {
        int count = leader.Decisions.Length;
        List<double[]> directions =
            count <= most ? [.. Indices.Select(count, k => Indices.Select(count, j => j == k ? 1.0 : 0))] : [];
        var random = new RandomSequence((long)leader.Followers.Run.Key(Purpose.Regret, leader.Player));
        while (count > 1 && directions.Count < Math.Min(most, 2 * count))
        {
            directions.Add(Indices.Select(count, _ => random.NextSigned()));
        }

        return directions;
    }

    private void Move(double[] direction, double length)
    {
        double[] z = [.. at.Point];
        for (int k = 0; k < direction.Length; k++)
        {
            int i = leader.Decisions[k];
            z[i] += length * direction[k] * leader.Magnitude(i, at.Point[i]);
        }

        project(z);
        if (z.AsSpan().SequenceEqual(at.Point) || leader.Try(z) is not { IsFeasible: true } found)
        {
            return;
        }

        Best = found.IsBetterThan(Best) ? found : Best;
        if (!found.IsBetterThan(at) && !at.IsBetterThan(found))
        {
            Undetermined.UnionWith(
                Array.FindAll(leader.Decisions, i =>
                    Math.Abs(found.Point[i] - at.Point[i]) > FlatMove * leader.Magnitude(i, at.Point[i])
                )
            );
        }
    }
}
