using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation;

/// <summary>A sparse Jacobian, compiled: plain numbers, plus a program for the entries that are not.</summary>
internal sealed class JacobianProgram
{
    private readonly bool[] symbolic;

    public JacobianProgram(ModelData model, SparseDerivative derivative)
    {
        Numbers = derivative.Numbers;
        Entries = [.. derivative.Entries];
        symbolic = new bool[Numbers.Pattern.Count];
        NonlinearRows = new bool[Numbers.Order];
        NonlinearColumns = new bool[Numbers.Order];
        if (Entries.Length == 0)
        {
            return;
        }

        Program = new MeanProgram(model, [.. derivative.Nodes]);
        bool[] hasUnknowns = model.Graph.FindDependents(Op.Variable);
        int row = 0;
        for (int k = 0; k < Entries.Length; k++)
        {
            while (Numbers.Pattern.Starts[row + 1] <= Entries[k])
            {
                row++;
            }

            symbolic[Entries[k]] = true;
            NonlinearRows[row] |= hasUnknowns[derivative.Nodes[k]];
            NonlinearColumns[Numbers.Pattern.Columns[Entries[k]]] |= hasUnknowns[derivative.Nodes[k]];
        }
    }

    public SparseMatrix Numbers { get; }

    /// <summary>Its output k is added to the entry <c>Entries[k]</c>. Null if there is nothing to add.</summary>
    public MeanProgram? Program { get; }

    public int[] Entries { get; }

    /// <summary>The rows and the columns that hold an entry which changes with the point.</summary>
    public bool[] NonlinearRows { get; }

    public bool[] NonlinearColumns { get; }

    /// <summary>
    /// Whether some row from this one on never depends on its own unknown, as a multiplier's does not.
    /// </summary>
    public bool HasEmptyDiagonal(int from) =>
        Enumerable
            .Range(from, Numbers.Order - from)
            .Select(row => Numbers.Pattern.Starts[row])
            .Any(entry => Numbers.Values[entry] == 0 && !symbolic[entry]);
}
