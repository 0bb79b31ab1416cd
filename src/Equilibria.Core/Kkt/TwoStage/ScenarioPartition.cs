using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// Passes over the groups of scenarios, on several threads. The groups are cut into parts by their number alone, and
/// the parts' sums are added in order, so the thread count changes no bit.
/// </summary>
internal sealed class ScenarioPartition : IParallelWork
{
    private const int MostParts = 16;

    /// <summary>A table has an even number of groups.</summary>
    private const int LeastGroups = 2;

    /// <summary>A part is worth its own thread from this many vector operations in a pass.</summary>
    private const double LeastWork = 5e4;

    /// <summary>All the parts' sums are kept to this many vectors.</summary>
    private const double MostSums = 1 << 22;
    private const double SumsPerOperation = 100;

    private readonly ComputePool pool;
    private readonly LaneTable weights;
    private readonly ScenarioWorkspace[] workspaces;

    private Action<int, ScenarioWorkspace>? work;
    private int stride;

    public ScenarioPartition(BorderedElimination shape, LaneTable weights, ComputePool pool)
    {
        this.pool = pool;
        this.weights = weights;

        double worthwhile = weights.Groups * (shape.Operations + shape.Pattern.Count) / LeastWork;

        // Each part's Schur complement must be added up, which should cost little beside making it.
        double affordable = Math.Min(
            MostSums / (shape.Complement.Count + shape.Pattern.Count + 1.0),
            Math.Max(2, weights.Groups * shape.Operations / (SumsPerOperation * shape.Complement.Count + 1.0))
        );
        int count = (int)
            Math.Clamp(Math.Min(worthwhile, affordable), 1, Math.Min(MostParts, weights.Groups / LeastGroups));
        workspaces = Indices.Select((int)Sizes.PowerOfTwo(count), index => new ScenarioWorkspace(index, shape));
    }

    public int Parts => workspaces.Length;

    public void OverGroups(Action<int, ScenarioWorkspace> visit) => Run(visit, 1);

    /// <summary>Visits the first group of each batch that a <see cref="LaneProgram"/> takes.</summary>
    public void OverBatches(Action<int, ScenarioWorkspace> visit) => Run(visit, LaneProgram.GroupsInBlock);

    /// <summary>
    /// Visits the first stage, whose one group holds the same numbers in every lane, and ends the pass.
    /// </summary>
    public Totals Finish(Block first, Visitor? visit)
    {
        workspaces[0].Weight = new Lane(1.0 / Lane.Count);
        visit?.Invoke(first, 0, workspaces[0]);
        var totals = new Totals();
        Array.ForEach(workspaces, workspace => totals.Collect(workspace));
        return totals;
    }

    /// <summary>Adds up one of the parts' arrays of sums, and clears them.</summary>
    public void Collect(Func<ScenarioWorkspace, Lane[]> sums, Span<double> total)
    {
        total.Clear();
        foreach (var workspace in workspaces)
        {
            Lane[] own = sums(workspace);
            for (int k = 0; k < own.Length; k++)
            {
                total[k] += Vector.Sum(own[k]);
            }

            Array.Clear(own);
        }
    }

    void IParallelWork.Run(int part, int worker)
    {
        var workspace = workspaces[part];
        int pieces = Sizes.Pieces(weights.Groups, stride);
        int first = (int)((long)pieces * part / Parts) * stride;
        int end = Math.Min(weights.Groups, (int)((long)pieces * (part + 1) / Parts) * stride);
        for (int group = first; group < end; group += stride)
        {
            pool.Cancellation.ThrowIfCancellationRequested();
            workspace.Weight = weights[group][0];
            work!(group, workspace);
        }
    }

    private void Run(Action<int, ScenarioWorkspace> visit, int groupsAtOnce)
    {
        work = visit;
        stride = groupsAtOnce;
        pool.Run(this, Parts);
    }
}
