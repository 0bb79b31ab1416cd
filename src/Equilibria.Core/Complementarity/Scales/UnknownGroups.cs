using System.Runtime.CompilerServices;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Complementarity.Scales;

/// <summary>
/// The groups of unknowns whose common size a matrix leaves open. A group is the primal or the dual side of a connected
/// part. Two unknowns are on opposite sides if their two entries have opposite signs, as a variable and a multiplier have.
/// </summary>
internal sealed class UnknownGroups
{
    private const int None = -1;

    private readonly SparsePattern pattern;
    private readonly double[] values;
    private readonly int blockOrder;
    private readonly int firstDefined;
    private readonly int[] groups;
    private readonly int[] queue;

    /// <summary>Unknowns that an entry without a mirror image leads to, each with the group that it suggests.</summary>
    private readonly List<int> guesses = [];
    private int reached;

    /// <summary>By a breadth-first search. A dense block is all on one side, and so is a part whose signs contradict each other.</summary>
    public UnknownGroups(Jacobian jacobian, int firstDefined)
    {
        (pattern, values) = (jacobian.Sparse.Pattern, jacobian.Sparse.Values);
        blockOrder = jacobian.Block?.Order ?? 0;
        this.firstDefined = firstDefined;
        groups = new int[pattern.Order];
        queue = new int[pattern.Order];
        Array.Fill(groups, None);
        for (int root = 0; root < groups.Length; root++)
        {
            if (groups[root] == None)
            {
                SearchFrom(root);
                Count += 2;
            }
        }
    }

    /// <summary>The group of each unknown. The two sides of a part are 2k and 2k + 1.</summary>
    public int[] Of => groups;

    public int Count { get; }

    /// <summary>Whether an unknown is on the other side from the first of its part, as a multiplier or a price is.</summary>
    public bool IsDual(int unknown) => groups[unknown] % 2 == 1;

    public int PartOf(int unknown) => groups[unknown] / 2;

    private void SearchFrom(int root)
    {
        int first = reached;
        bool hasTwoSides = true;
        guesses.Clear();
        for (int i = root; i < Math.Max(root + 1, blockOrder); i++)
        {
            Reach(i, Count);
        }

        for (int next = first, guess = 0; next < reached || guess < guesses.Count; )
        {
            if (next < reached)
            {
                hasTwoSides &= ReachNeighbours(queue[next++]);
            }
            else
            {
                Reach(guesses[guess], guesses[guess + 1]);
                guess += 2;
            }
        }

        foreach (int i in hasTwoSides ? [] : queue.AsSpan(first..reached))
        {
            groups[i] = Count;
        }
    }

    /// <summary>False on a contradiction.</summary>
    private bool ReachNeighbours(int i)
    {
        int[] mirrors = pattern.Mirrors;
        bool isConsistent = true;
        for (int k = pattern.Starts[i] + 1; k < pattern.Starts[i + 1]; k++)
        {
            int j = pattern.Columns[k];
            double product = mirrors[k] < 0 ? 0 : values[k] * values[mirrors[k]];
            if (product == 0 || Math.Max(i, j) >= firstDefined)
            {
                ReachWithoutMirror(i, j, row: i);
                continue;
            }

            int group = product < 0 ? groups[i] ^ 1 : groups[i];
            Reach(j, group);
            isConsistent &= groups[j] == group;
        }

        bool looksAtColumn = !pattern.IsSymmetric || firstDefined < pattern.Order;
        foreach (int j in looksAtColumn ? pattern.ByColumn.RowsOf(i) : [])
        {
            ReachWithoutMirror(i, j, row: j);
        }

        return isConsistent;
    }

    /// <summary>
    /// A defined variable is on the side of its terms. Otherwise a row with no diagonal entry is likely a constraint on the
    /// other side, which counts only where nothing better is known.
    /// </summary>
    private void ReachWithoutMirror(int from, int to, int row)
    {
        if (row >= firstDefined)
        {
            Reach(to, groups[from]);
        }
        else if (groups[to] == None)
        {
            bool isOpposite = values[pattern.Starts[row]] == 0 && row >= blockOrder;
            guesses.Add(to);
            guesses.Add(isOpposite ? groups[from] ^ 1 : groups[from]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Reach(int i, int group)
    {
        if (groups[i] == None)
        {
            groups[i] = group;
            queue[reached++] = i;
        }
    }
}
