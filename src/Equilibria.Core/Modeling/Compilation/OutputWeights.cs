using System.Runtime.InteropServices;
using Equilibria.Sampling;
using Equilibria.Sampling.Plans;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// Which of a plan's weights each of some means needs: those of the groups that it depends on. The others' would only
/// add noise. Means that need the same share one row of weights.
/// </summary>
internal sealed class OutputWeights
{
    private readonly List<int[]> groupsOfRow = [];

    public OutputWeights(Graph graph, int[] operands, SamplePlan plan)
    {
        Plan = plan;
        var groupsOfNode = GroupsUnder(graph, operands, plan);
        var rows = new Dictionary<string, int>();
        RowOfOutput = new int[operands.Length];
        for (int k = 0; k < operands.Length; k++)
        {
            int[] groups = groupsOfNode.GetValueOrDefault(operands[k], []);
            string key = new(MemoryMarshal.Cast<int, char>(groups.AsSpan()));
            if (rows.TryAdd(key, rows.Count))
            {
                groupsOfRow.Add(groups);
            }

            RowOfOutput[k] = rows[key];
        }

        Totals = new double[operands.Length + Rows];
    }

    public SamplePlan Plan { get; }

    public int[] RowOfOutput { get; }

    public int Rows => groupsOfRow.Count;

    /// <summary>The most groups that any one mean depends on.</summary>
    public int MostGroups => groupsOfRow.Max(groups => groups.Length);

    /// <summary>For the outputs' weighted means, and then the mean of each row of weights.</summary>
    public double[] Totals { get; }

    /// <summary>
    /// Divides each mean by that of its weights. A constant part then stays exact, without which a rare event would be
    /// lost in the noise of its complement.
    /// </summary>
    public void Normalize(Span<double> means)
    {
        for (int k = 0; k < RowOfOutput.Length; k++)
        {
            means[k] = Totals[k] / Totals[RowOfOutput.Length + RowOfOutput[k]];
        }
    }

    /// <summary>Writes every row for a block of samples, end to end.</summary>
    public void Fill(SampleSet samples, long first, int size, Span<double> rows)
    {
        for (int row = 0; row < Rows; row++)
        {
            samples.Weigh(first, groupsOfRow[row], rows.Slice(row * size, size));
        }
    }

    /// <summary>Nodes under which there is no weighted group are left out.</summary>
    private static Dictionary<int, int[]> GroupsUnder(Graph graph, int[] roots, SamplePlan plan)
    {
        var groups = new Dictionary<int, int[]>();
        lock (graph)
        {
            foreach (int node in graph.Cone(roots))
            {
                int[]? own =
                    graph[node].Op == Op.Draw && plan.WeightedGroupOf(graph[node].A) is >= 0 and int group
                        ? [group]
                        : null;
                foreach (int operand in graph.Operands(node))
                {
                    own = Union(own, groups.GetValueOrDefault(operand));
                }

                if (own is not null)
                {
                    groups[node] = own;
                }
            }
        }

        return groups;
    }

    private static int[]? Union(int[]? a, int[]? b)
    {
        if (a is null || b is null || a == b)
        {
            return a ?? b;
        }

        int[] union = [.. a, .. Array.FindAll(b, group => Array.BinarySearch(a, group) < 0)];
        Array.Sort(union);
        return union;
    }
}
