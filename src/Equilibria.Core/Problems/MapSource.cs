using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Problems;

/// <summary>The part of a problem's map that is not in its expression graph, as plain data.</summary>
internal abstract record MapSource
{
    private MapSource() { }

    /// <summary>The map, with working memory for one run.</summary>
    public ExternalMap Create(ComputePool pool) =>
        this switch
        {
            Simulated(var map, var set) => new Simulator(map, set, pool),
            SparseAffine(var matrix, var offset) => new AffineMap(matrix.Multiply, offset, matrix: null),
            DenseAffine(var entries, var offset) => AffineMap.Dense(entries, offset, pool),
            _ => throw new System.Diagnostics.UnreachableException(),
        };

    internal sealed record Simulated(ISampledMap Map, FeasibleSet Set) : MapSource;

    /// <summary>Its entries are given row by row.</summary>
    internal sealed record DenseAffine(double[] Entries, double[] Offset) : MapSource;

    /// <summary>The KKT conditions state it in their graph, so that it gets sparse factors.</summary>
    internal sealed record SparseAffine(SparseMatrix Matrix, double[] Offset) : MapSource;
}
