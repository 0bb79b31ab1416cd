using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;

namespace Equilibria.Reformulation.TwoStage;

/// <summary>One scenario's sparse Jacobian: plain numbers, plus a program for the entries that are not.</summary>
internal sealed class LaneJacobian
{
    public LaneJacobian(ModelData model, SparseDerivative derivative, Func<int, Feed?> feedOf)
    {
        Numbers = derivative.Numbers;
        Entries = [.. derivative.Entries];
        Program = new LaneProgram(model, [.. derivative.Nodes], feedOf);
        bool[] hasUnknowns = model.Graph.FindDependents(Op.Variable);
        IsNonlinear = new bool[Numbers.Pattern.Count];
        NonlinearColumns = new bool[Numbers.Order];
        for (int k = 0; k < Entries.Length; k++)
        {
            IsNonlinear[Entries[k]] |= hasUnknowns[derivative.Nodes[k]];
            NonlinearColumns[Numbers.Pattern.Columns[Entries[k]]] |= hasUnknowns[derivative.Nodes[k]];
        }

        IsAffine = !NonlinearColumns.AsSpan().Contains(true);
    }

    public SparseMatrix Numbers { get; }

    /// <summary>Its output k is added to the entry <c>Entries[k]</c>.</summary>
    public LaneProgram Program { get; }

    public int[] Entries { get; }

    /// <summary>For each entry, whether it changes with the point.</summary>
    public bool[] IsNonlinear { get; }

    public bool[] NonlinearColumns { get; }
    public bool IsAffine { get; }
}
