using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;

namespace Equilibria.Reformulation;

/// <summary>A sparse Jacobian as plain numbers, plus the places of the entries that a program must compute.</summary>
internal sealed class JacobianStructure
{
    private readonly bool[] isComputed;

    public JacobianStructure(Graph graph, SparseDerivative derivative)
    {
        Numbers = derivative.Numbers;
        Entries = [.. derivative.Entries];
        var pattern = Numbers.Pattern;
        isComputed = new bool[pattern.Count];
        IsNonlinear = new bool[pattern.Count];
        NonlinearRows = new bool[pattern.Order];
        NonlinearColumns = new bool[pattern.Order];
        bool[] hasUnknowns = Entries.Length > 0 ? graph.FindDependents(Op.Variable) : [];
        for (int k = 0, row = 0; k < Entries.Length; k++)
        {
            while (pattern.Starts[row + 1] <= Entries[k])
            {
                row++;
            }

            bool isNonlinear = hasUnknowns[derivative.Nodes[k]];
            isComputed[Entries[k]] = true;
            IsNonlinear[Entries[k]] |= isNonlinear;
            NonlinearRows[row] |= isNonlinear;
            NonlinearColumns[pattern.Columns[Entries[k]]] |= isNonlinear;
        }

        IsAffine = !NonlinearColumns.AsSpan().Contains(true);
    }

    public SparseMatrix Numbers { get; }

    /// <summary>The program's output k is added to the entry <c>Entries[k]</c>.</summary>
    public int[] Entries { get; }

    /// <summary>For each entry, whether it changes with the point.</summary>
    public bool[] IsNonlinear { get; }

    /// <summary>The rows and the columns that hold such an entry.</summary>
    public bool[] NonlinearRows { get; }

    public bool[] NonlinearColumns { get; }

    public bool IsAffine { get; }

    /// <summary>
    /// Whether some row from this one on never depends on its own unknown, as a multiplier's does not.
    /// </summary>
    public bool HasEmptyDiagonal(int from) =>
        Array.Exists(Numbers.Pattern.Starts[from..Numbers.Order], entry =>
            Numbers.Values[entry] == 0 && !isComputed[entry]
        );
}
