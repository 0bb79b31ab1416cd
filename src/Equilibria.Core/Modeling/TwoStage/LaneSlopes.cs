using Equilibria.Modeling.Lifting;
using Equilibria.Numerics.Sparse;

namespace Equilibria.Modeling.TwoStage;

/// <summary>One scenario's sparse Jacobian: plain numbers, plus a program for the entries that are not.</summary>
internal sealed class LaneSlopes
{
    public LaneSlopes(ModelData model, SparseDerivative derivative, Func<int, Feed?> feedOf)
    {
        Numbers = derivative.Numbers;
        Entries = [.. derivative.Entries];
        Program = new LaneProgram(model, [.. derivative.Nodes], feedOf);
        bool[] hasUnknowns = model.Graph.FindDependents(Op.Variable);
        IsCurved = new bool[Numbers.Pattern.Count];
        CurvedColumns = new bool[Numbers.Order];
        for (int k = 0; k < Entries.Length; k++)
        {
            IsCurved[Entries[k]] |= hasUnknowns[derivative.Nodes[k]];
            CurvedColumns[Numbers.Pattern.Columns[Entries[k]]] |= hasUnknowns[derivative.Nodes[k]];
        }

        IsAffine = !CurvedColumns.AsSpan().Contains(true);
    }

    public SparseMatrix Numbers { get; }

    /// <summary>Its output k is added to the entry <c>Entries[k]</c>.</summary>
    public LaneProgram Program { get; }

    public int[] Entries { get; }

    /// <summary>For each entry, whether it changes with the point.</summary>
    public bool[] IsCurved { get; }

    public bool[] CurvedColumns { get; }
    public bool IsAffine { get; }
}
