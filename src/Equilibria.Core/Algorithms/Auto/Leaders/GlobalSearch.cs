using Equilibria.Runtime;
using Equilibria.Verification.Leaders;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>Seeks a leader's best response beyond the local optimum at hand, with the other leaders held.</summary>
internal abstract class GlobalSearch(LeaderProblem leader, double[] origin, LeaderPoint? best)
{
    /// <summary>Null while no equilibrium of the followers is known.</summary>
    public LeaderPoint? Best { get; private set; } = best;

    /// <summary>
    /// Once it has ended: whether no better point exists, or none at all if no feasible one was found.
    /// </summary>
    public virtual bool IsExhaustive => false;

    /// <summary>Why the leader's problem has no optimum, if that is proved.</summary>
    public string? Unbounded { get; protected set; }

    protected LeaderProblem Leader => leader;

    /// <summary>It holds the other leaders' variables.</summary>
    protected double[] Origin => origin;

    /// <summary>False once it has ended.</summary>
    public abstract bool Step();

    public virtual void Transfer(Archive archive)
    {
        List<double> point = [.. Best?.Point ?? []];
        archive.Transfer("best", point);
        Best = point.Count == 0 ? null : leader.At([.. point]);
    }

    protected void Offer(LeaderPoint? found) => Best = found?.IsBetterThan(Best) == true ? found : Best;
}
