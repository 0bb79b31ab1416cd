using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Modeling.Lifting;
using Equilibria.Numerics.Sparse;

/// <summary>A sparse Jacobian, compiled: plain numbers, plus a program for the entries that are not.</summary>
internal sealed class SlopeProgram
{
    private readonly bool[] symbolic;

    public SlopeProgram(ModelData model, SparseDerivative derivative)
    {
        Numbers = derivative.Numbers;
        Entries = [.. derivative.Entries];
        symbolic = new bool[Numbers.Pattern.Count];
        CurvedRows = new bool[Numbers.Order];
        CurvedColumns = new bool[Numbers.Order];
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
            CurvedRows[row] |= hasUnknowns[derivative.Nodes[k]];
            CurvedColumns[Numbers.Pattern.Columns[Entries[k]]] |= hasUnknowns[derivative.Nodes[k]];
        }
    }

    public SparseMatrix Numbers { get; }

    /// <summary>Its output k is added to the entry <c>Entries[k]</c>. Null if there is nothing to add.</summary>
    public MeanProgram? Program { get; }

    public int[] Entries { get; }

    /// <summary>The rows and the columns that hold an entry which changes with the point.</summary>
    public bool[] CurvedRows { get; }

    public bool[] CurvedColumns { get; }

    /// <summary>
    /// Whether some row from this one on never depends on its own unknown, as a multiplier's does not.
    /// </summary>
    public bool HasEmptyDiagonal(int from) =>
        Enumerable
            .Range(from, Numbers.Order - from)
            .Select(row => Numbers.Pattern.Starts[row])
            .Any(entry => Numbers.Values[entry] == 0 && !symbolic[entry]);
}
