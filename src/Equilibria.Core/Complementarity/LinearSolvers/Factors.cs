using System.Runtime.InteropServices;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.LinearSolvers;

/// <summary>
/// diag(Weights)·J·diag(Sizes) + diag(Diagonal). An unknown that is fixed on a bound has a weight and a size of zero.
/// </summary>
internal sealed record ScaledMatrix(Jacobian Jacobian, double[] Weights, double[] Sizes, double[] Diagonal)
{
    public int Order => Weights.Length;

    public void Multiply(ReadOnlySpan<double> vector, Span<double> scratch, Span<double> result)
    {
        double[] weights = Weights;
        double[] sizes = Sizes;
        double[] diagonal = Diagonal;
        for (int i = 0; i < sizes.Length; i++)
        {
            scratch[i] = vector[i] * sizes[i];
        }

        Jacobian.Multiply(scratch, result);
        for (int i = 0; i < weights.Length; i++)
        {
            result[i] = result[i] * weights[i] + diagonal[i] * vector[i];
        }
    }
}

/// <summary>Something near a matrix that is quick to solve with.</summary>
internal interface IFactors
{
    void Factorize(ScaledMatrix matrix);

    /// <summary>Overwrites a right side with the solution.</summary>
    void Solve(Span<double> x);
}

/// <summary>The diagonal alone. Scaling has made each row of J about 1 long, so that stands in for J.</summary>
internal sealed class DiagonalFactors : IFactors
{
    private double[] diagonal = [];

    public void Factorize(ScaledMatrix matrix) => diagonal = matrix.Diagonal;

    public void Solve(Span<double> x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            x[i] /= 1 + diagonal[i];
        }
    }
}

/// <summary>The sparse part, with 1 on the diagonal in place of a dense block.</summary>
internal sealed class SparseFactors(ComputePool pool) : IFactors
{
    private SupernodalFactors? factors;
    private double[] entries = [];
    private double[] rowFactors = [];

    /// <summary>The matrix that <see cref="symmetrizer"/> is for.</summary>
    private SparseMatrix? examined;
    private double[]? symmetrizer;

    /// <summary>The elimination to use in place of the whole pattern's, if some unknowns take no part.</summary>
    public Supernodes? Shape { get; set; }

    public double Regularization { get; set; } = SolverSettings.Regularization;

    public void Factorize(ScaledMatrix matrix)
    {
        var sparse = matrix.Jacobian.Sparse;
        var shape = Shape ?? sparse.Pattern.Elimination;
        if (factors?.Shape != shape)
        {
            factors = new SupernodalFactors(shape, pool);
            entries = new double[sparse.Pattern.Count];
            rowFactors = new double[sparse.Order];
            examined = null;
        }

        if (examined != sparse || !IsConstant)
        {
            symmetrizer = Symmetrizer.Of(sparse, shape.Pivots);
            examined = sparse;
        }

        Scale(matrix);
        factors.Factorize(entries, symmetrizer is null ? null : rowFactors, Regularization / 2);
    }

    /// <summary>Whether a matrix keeps its values, so that its symmetry is examined only once.</summary>
    public bool IsConstant { get; init; } = true;

    public void Solve(Span<double> x) => factors!.Solve(x);

    private void Scale(ScaledMatrix matrix)
    {
        var sparse = matrix.Jacobian.Sparse;
        int[] starts = sparse.Pattern.Starts;
        int[] columns = sparse.Pattern.Columns;
        double[] values = sparse.Values;
        double[] sizes = matrix.Sizes;
        double[] scaled = entries;
        int blockOrder = matrix.Jacobian.Block?.Order ?? 0;
        for (int i = 0; i < sizes.Length; i++)
        {
            double weight = matrix.Weights[i];
            for (int k = starts[i]; k < starts[i + 1]; k++)
            {
                scaled[k] = values[k] * sizes[columns[k]] * weight;
            }

            scaled[starts[i]] += matrix.Diagonal[i] + (i < blockOrder ? 1 : Regularization);
            rowFactors[i] = weight == 0 || symmetrizer is null ? 1 : symmetrizer[i] * sizes[i] / weight;
        }
    }
}

/// <summary>The whole matrix without its fixed unknowns, with partial pivoting.</summary>
internal sealed class DenseFactors(ComputePool pool) : IFactors
{
    /// <summary>
    /// Along a direction in which the matrix is singular, rounding errors then move the step by about 1e-6.
    /// </summary>
    private const double Regularization = 1e-10;

    private readonly DenseLu lu = new(pool);
    private readonly List<int> free = [];
    private int[] places = [];

    /// <summary>Rows are divided by their diagonals' size, so that the barrier does not decide the pivots.</summary>
    private double[] rowFactors = [];

    private double[] gathered = [];
    private bool isSingular;

    public void Factorize(ScaledMatrix matrix)
    {
        if (places.Length != matrix.Order)
        {
            places = new int[matrix.Order];
            rowFactors = new double[matrix.Order];
            gathered = new double[matrix.Order];
        }

        free.Clear();
        for (int i = 0; i < matrix.Order; i++)
        {
            places[i] = free.Count;
            if (matrix.Sizes[i] > 0)
            {
                free.Add(i);
            }
        }

        var entries = lu.Reset(free.Count);
        entries.Clear();
        for (int r = 0; r < free.Count; r++)
        {
            rowFactors[r] = 1 / (1 + matrix.Diagonal[free[r]]);
            FillRow(matrix, free[r], rowFactors[r], entries.Slice(r * free.Count, free.Count));
        }

        isSingular = !lu.Factorize();
    }

    public void Solve(Span<double> x)
    {
        for (int r = 0; r < free.Count; r++)
        {
            gathered[r] = isSingular ? double.NaN : x[free[r]] * rowFactors[r];
        }

        if (!isSingular)
        {
            lu.Solve(gathered);
        }

        for (int r = 0; r < free.Count; r++)
        {
            x[free[r]] = gathered[r];
        }
    }

    private void FillRow(ScaledMatrix matrix, int i, double factor, Span<double> row)
    {
        double weight = matrix.Weights[i] * factor;
        double[] sizes = matrix.Sizes;
        if (matrix.Jacobian.Block is { } block && i < block.Order)
        {
            var source = block.Entries().AsSpan(i * block.Order, block.Order);
            var columns = CollectionsMarshal.AsSpan(free);
            for (int c = 0; c < columns.Length && columns[c] < source.Length; c++)
            {
                row[c] = source[columns[c]] * sizes[columns[c]] * weight;
            }
        }

        var sparse = matrix.Jacobian.Sparse;
        for (int k = sparse.Pattern.Starts[i]; k < sparse.Pattern.Starts[i + 1]; k++)
        {
            int j = sparse.Pattern.Columns[k];
            if (sizes[j] > 0)
            {
                row[places[j]] += sparse.Values[k] * sizes[j] * weight;
            }
        }

        row[places[i]] += (matrix.Diagonal[i] + Regularization) * factor;
    }
}
