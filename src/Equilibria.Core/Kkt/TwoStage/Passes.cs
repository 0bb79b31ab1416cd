using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// Passes over the groups of scenarios, on several threads. The groups are shared among seats by their number alone,
/// and the seats' sums are added in order, so the thread count changes no bit.
/// </summary>
internal sealed class Passes : IParallelWork
{
    private const int MostSeats = 16;

    /// <summary>A seat is worth its own thread from this many vector operations in a pass.</summary>
    private const double LeastWork = 5e4;

    /// <summary>All the seats' sums are kept to this many vectors.</summary>
    private const double MostSums = 1 << 22;

    private readonly ComputePool pool;
    private readonly LaneTable weights;
    private readonly Seat[] workspaces;
    private readonly int blocks;
    private Action<int, Seat>? work;
    private int stride;

    public Passes(ScenarioConditions conditions, LaneTable weights, ComputePool pool)
    {
        this.pool = pool;
        this.weights = weights;
        var shape = conditions.Elimination!;
        blocks = Sizes.Pieces(weights.Groups, LaneProgram.GroupsInBlock);
        double worthwhile = weights.Groups * (shape.Operations + shape.Pattern.Count) / LeastWork;
        double affordable = MostSums / (shape.Complement.Count + shape.Pattern.Count + 1.0);
        int count = (int)Math.Clamp(Math.Min(worthwhile, affordable), 1, Math.Min(MostSeats, blocks));
        workspaces = Indices.Select((int)Sizes.PowerOfTwo(count), index => new Seat(
            index,
            conditions.Size,
            shape.Pattern.Count,
            conditions.Size - conditions.Recourse,
            shape.Complement.Count
        ));
    }

    public int Workspaces => workspaces.Length;

    public Reading OverGroups(Action<int, Seat> visit) => Run(visit, 1);

    /// <summary>Visits the first group of each block that a <see cref="LaneProgram"/> takes.</summary>
    public Reading OverBlocks(Action<int, Seat> visit) => Run(visit, LaneProgram.GroupsInBlock);

    /// <summary>For the first stage, whose one group holds the same numbers in every lane.</summary>
    public Reading Once(Action<int, Seat> visit)
    {
        workspaces[0].Weight = new Lane(1.0 / Lane.Count);
        visit(0, workspaces[0]);
        return workspaces[0].Take();
    }

    /// <summary>Adds up one of the seats' sums, and clears it.</summary>
    public void Collect(Func<Seat, Lane[]> sums, Span<double> total)
    {
        total.Clear();
        foreach (var seat in workspaces)
        {
            Lane[] own = sums(seat);
            for (int k = 0; k < own.Length; k++)
            {
                total[k] += Vector.Sum(own[k]);
            }

            Array.Clear(own);
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        var seat = workspaces[part];
        int first = blocks * part / workspaces.Length * LaneProgram.GroupsInBlock;
        int end = Math.Min(weights.Groups, blocks * (part + 1) / workspaces.Length * LaneProgram.GroupsInBlock);
        for (int group = first; group < end; group += stride)
        {
            pool.Cancellation.ThrowIfCancellationRequested();
            seat.Weight = weights[group][0];
            work!(group, seat);
        }
    }

    private Reading Run(Action<int, Seat> visit, int groupsAtOnce)
    {
        work = visit;
        stride = groupsAtOnce;
        pool.Run(this, workspaces.Length);
        Reading total = default;
        foreach (var seat in workspaces)
        {
            total += seat.Take();
        }

        return total;
    }
}
