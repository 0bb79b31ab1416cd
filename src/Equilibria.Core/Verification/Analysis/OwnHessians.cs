using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Modeling;
using Equilibria.Runtime;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Proves that players with quadratic costs have convex ones: their blocks of the Jacobian, each player's rows by its
/// own variables, must be positive semidefinite.
/// </summary>
internal sealed class OwnHessians
{
    /// <summary>
    /// Substituting the defined variables may take this many times the Jacobian's entries, and this many more.
    /// </summary>
    private const long WorkPerEntry = 16;

    private const long WorkAnyway = 1_000_000;

    /// <summary>Added to a unit diagonal, so that a singular block passes and rounding does not decide.</summary>
    private const double Shift = 1e-10;

    private readonly KktSystem system;
    private readonly SparseMatrix matrix;
    private readonly VariableData[] variables;

    /// <summary>
    /// Each defined variable's derivatives by the players' variables, in the order of their owners; null where they are
    /// not constant.
    /// </summary>
    private readonly List<Derivative[]?> defined = [];

    private long workLeft;

    private OwnHessians(KktSystem system, SparseMatrix matrix)
    {
        this.system = system;
        this.matrix = matrix;
        variables = system.Conditions.Model.Variables;
        workLeft = WorkPerEntry * matrix.Pattern.Count + WorkAnyway;
        for (int row = system.FirstDefined; row < system.Size; row++)
        {
            defined.Add(Substitute(row));
        }
    }

    /// <summary>The blocks as one matrix; null unless they are constant and semidefinite.</summary>
    public static SparseMatrix? ConvexBlocks(KktSystem system, Jacobian jacobian)
    {
        bool isExplicit = system.Conditions.HasOnlyEpigraphs && jacobian.Block is null;
        var blocks = isExplicit ? new OwnHessians(system, jacobian.Sparse).OwnBlocks() : null;
        return blocks is not null && IsSemidefinite(blocks, system.Pool) ? blocks : null;
    }

    /// <summary>
    /// Whether every player's problem is proved convex: by the rules of composition, or its cost by these blocks at a
    /// point.
    /// </summary>
    public static bool ProveConvex(Problem problem, KktSystem system, double[] z) =>
        problem.Structure.HasConvexConstraints
        && (problem.Structure.HasConvexCosts || ConvexBlocks(system, system.Linearize(z)) is not null);

    private static bool IsSemidefinite(SparseMatrix blocks, ComputePool pool)
    {
        var pattern = blocks.Pattern;
        double[] entries = [.. blocks.Values];
        for (int i = 0; i < pattern.Order; i++)
        {
            if (Diagonal(i) < 0)
            {
                return false;
            }

            for (int k = pattern.Starts[i] + 1; k < pattern.Starts[i + 1]; k++)
            {
                entries[k] = entries[k] == 0 ? 0 : entries[k] / Math.Sqrt(Diagonal(i) * Diagonal(pattern.Columns[k]));
            }

            entries[pattern.Starts[i]] = 1 + Shift;
        }

        if (pattern.IsDiagonal)
        {
            return true;
        }

        if (!Kernels.AllFinite(entries) || !double.IsFinite(pattern.Elimination.Operations))
        {
            return false;
        }

        var factors = new SupernodalFactors(pattern.Elimination, pool);
        factors.Factorize(entries, Kernels.Filled(pattern.Order, 1), Shift / 2);
        return factors.NegativePivots == 0;

        double Diagonal(int i) => blocks.Values[pattern.Starts[i]];
    }

    private static ReadOnlySpan<Derivative> OwnedBy(int owner, Derivative[] derivatives)
    {
        int start = 0;
        for (int end = derivatives.Length; start < end; )
        {
            int middle = (start + end) / 2;
            if (derivatives[middle].Owner < owner)
            {
                start = middle + 1;
            }
            else
            {
                end = middle;
            }
        }

        int count = 0;
        while (start + count < derivatives.Length && derivatives[start + count].Owner == owner)
        {
            count++;
        }

        return derivatives.AsSpan(start, count);
    }

    private bool IsNonlinear(int row) => system.NonlinearRows?[row] == true;

    /// <summary>A defined variable's row is the variable less its expression, which holds only earlier ones.</summary>
    private Derivative[]? Substitute(int row)
    {
        if (IsNonlinear(row) || workLeft < 0)
        {
            return null;
        }

        var derivatives = new List<Derivative>();
        for (int k = matrix.Pattern.Starts[row] + 1; k < matrix.Pattern.Starts[row + 1]; k++)
        {
            int column = matrix.Pattern.Columns[k];
            if (column < variables.Length)
            {
                derivatives.Add(new(variables[column].Owner, column, -matrix.Values[k]));
            }

            if (column < system.FirstDefined)
            {
                continue;
            }

            if (defined[column - system.FirstDefined] is not { } inner)
            {
                return null;
            }

            workLeft -= inner.Length;
            foreach (var derivative in inner)
            {
                derivatives.Add(derivative with { Value = -matrix.Values[k] * derivative.Value });
            }
        }

        Derivative[] sorted = [.. derivatives];
        Array.Sort(
            Array.ConvertAll(sorted, derivative => (long)derivative.Owner << 32 | (uint)derivative.Variable),
            sorted
        );
        return sorted;
    }

    private SparseMatrix? OwnBlocks()
    {
        var blocks = new SparseBuilder(variables.Length);
        for (int i = 0; i < variables.Length; i++)
        {
            blocks.BeginRow();
            if (variables[i].HasOwner && !system.IsFixed(i) && !AddRow(i, blocks))
            {
                return null;
            }
        }

        return blocks.Finish();
    }

    private bool AddRow(int i, SparseBuilder blocks)
    {
        int owner = variables[i].Owner;
        for (int k = matrix.Pattern.Starts[i]; k < matrix.Pattern.Starts[i + 1]; k++)
        {
            int column = matrix.Pattern.Columns[k];
            if (column < variables.Length && variables[column].Owner == owner)
            {
                Add(column, matrix.Values[k]);
            }

            if (column < system.FirstDefined)
            {
                continue;
            }

            if (defined[column - system.FirstDefined] is not { } derivatives)
            {
                return false;
            }

            foreach (var derivative in OwnedBy(owner, derivatives))
            {
                Add(derivative.Variable, matrix.Values[k] * derivative.Value);
                workLeft--;
            }
        }

        return !IsNonlinear(i) && workLeft >= 0;

        void Add(int column, double value)
        {
            if (!system.IsFixed(column))
            {
                blocks.Add(column, value);
            }
        }
    }

    private readonly record struct Derivative(int Owner, int Variable, double Value);
}
