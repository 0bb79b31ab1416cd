using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Complementarity.LinearSolvers;

/// <summary>A sparse matrix, plus perhaps a dense block on its first rows and columns.</summary>
internal sealed class Jacobian(SparseMatrix sparse, DenseBlock? block = null)
{
    private readonly double[] blockPart = new double[block?.Order ?? 0];

    public SparseMatrix Sparse => sparse;

    public DenseBlock? Block => block;

    public void Multiply(ReadOnlySpan<double> direction, Span<double> result)
    {
        sparse.Multiply(direction, result);
        if (block is not null)
        {
            block.Multiply(direction[..block.Order], blockPart);
            Kernels.AddScaled(1, blockPart, result);
        }
    }

    /// <summary>How much each row may change when the unknowns move by these sizes.</summary>
    public void MultiplyAbsolute(ReadOnlySpan<double> sizes, Span<double> result)
    {
        sparse.MultiplyAbsolute(sizes, result);
        if (block is not null)
        {
            block.RowNorms(sizes, blockPart);
            Kernels.AddScaled(1, blockPart, result);
        }
    }

    /// <summary>The whole as one sparse matrix.</summary>
    public SparseMatrix Merged()
    {
        if (block is null)
        {
            return sparse;
        }

        double[] entries = block.Entries();
        var pattern = sparse.Pattern;
        var merged = new SparseBuilder(sparse.Order);
        for (int i = 0; i < sparse.Order; i++)
        {
            merged.BeginRow();
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                merged.Add(pattern.Columns[k], sparse.Values[k]);
            }

            for (int j = 0; j < block.Order && i < block.Order; j++)
            {
                merged.Add(j, entries[i * block.Order + j]);
            }
        }

        return merged.Finish();
    }
}
