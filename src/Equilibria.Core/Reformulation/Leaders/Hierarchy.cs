using Equilibria.Modeling;

namespace Equilibria.Reformulation.Leaders;

/// <summary>Divides a model of one stage between its leaders and their followers.</summary>
internal sealed class Hierarchy
{
    private readonly ModelData model;
    private readonly bool[] holdsFollower;

    /// <summary>
    /// Each leader's constraints: its own, and the shared ones on its variables that hold no follower's.
    /// </summary>
    private readonly Dictionary<int, List<int>> constraints = [];

    public Hierarchy(ModelData model)
    {
        this.model = model;
        Leaders = Indices.Where(model.Players.Length, p => model.Players[p].IsLeader);
        FollowingPlayers = Indices.Where(model.Players.Length, p => !model.Players[p].IsLeader);
        Array.ForEach(Leaders, leader => constraints[leader] = []);
        holdsFollower = model.FindDependents(i => !model.BelongsToLeader(i));
        var following = new List<int>();
        for (int k = 0; k < model.Constraints.Length; k++)
        {
            var bound = LeadersBoundBy(model.Constraints[k]);
            bound.ForEach(leader => constraints[leader].Add(k));
            if (bound.Count == 0)
            {
                following.Add(k);
            }
        }

        FollowingConstraints = [.. following];
        Followers = WithoutLeaders();
    }

    /// <summary>Indices of players.</summary>
    public int[] Leaders { get; }

    /// <summary>The index that each player of <see cref="Followers"/> has in the whole model.</summary>
    public int[] FollowingPlayers { get; }

    /// <summary>The same for its constraints.</summary>
    public int[] FollowingConstraints { get; }

    /// <summary>
    /// All that is not a leader, over all the variables. Those of the leaders belong to no one there, and are to be
    /// fixed by their bounds.
    /// </summary>
    public ModelData Followers { get; }

    public int[] ConstraintsOf(int leader) => [.. constraints[leader]];

    /// <summary>Whether one of the model's constraints depends on a variable that is no leader's.</summary>
    public bool HoldsFollower(ConstraintData constraint) => holdsFollower[constraint.Excess];

    private List<int> LeadersBoundBy(ConstraintData constraint)
    {
        if (!constraint.IsShared)
        {
            return model.Players[constraint.Owner].IsLeader ? [constraint.Owner] : [];
        }

        if (HoldsFollower(constraint))
        {
            return [];
        }

        var graph = model.Graph;
        var leaves = graph.Cone([constraint.Excess]).FindAll(node => graph[node].Op == Op.Variable);
        return [.. leaves.ConvertAll(node => model.Variables[graph[node].A].Owner).Distinct()];
    }

    private ModelData WithoutLeaders()
    {
        int Renumbered(int owner) => owner == Graph.None ? owner : Array.BinarySearch(FollowingPlayers, owner);

        var variables = Indices.Select(model.Variables.Length, i =>
            model.BelongsToLeader(i)
                ? model.Variables[i] with
                {
                    Owner = Graph.None,
                    Map = Graph.Zero,
                }
                : model.Variables[i] with
                {
                    Owner = Renumbered(model.Variables[i].Owner),
                }
        );
        return new(
            model.Graph,
            variables,
            Array.ConvertAll(FollowingPlayers, p => model.Players[p]),
            Array.ConvertAll(FollowingConstraints, k =>
                model.Constraints[k] with
                {
                    Owner = Renumbered(model.Constraints[k].Owner),
                }
            ),
            [],
            model.Sources
        )
        {
            IsSampleAverage = true,
        };
    }
}
