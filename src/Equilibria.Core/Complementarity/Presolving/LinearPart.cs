using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Complementarity.Presolving;

/// <summary>What presolve sees of a complementarity problem: the rows and the columns in which F is affine.</summary>
/// <param name="Matrix">The Jacobian. Only its entries in a linear row or a linear column are read.</param>
/// <param name="Constants">For a linear row, F at zero. NaN for a row that is nonlinear, or that differs by scenario.</param>
/// <param name="IsLinearColumn">Whether an unknown has constant coefficients, all in rows of its own stage.</param>
/// <param name="Lower">The lower bounds.</param>
/// <param name="Upper">The upper bounds.</param>
internal sealed record LinearPart(
    SparseMatrix Matrix,
    double[] Constants,
    bool[] IsLinearColumn,
    double[] Lower,
    double[] Upper
)
{
    /// <summary>Whether F might be undefined at a value that an unknown is fixed to; null if it never is.</summary>
    public bool[]? IsNonlinearColumn { get; init; }

    /// <summary>How large the data suggest that each unknown is; null if that is not known.</summary>
    public double[]? TypicalSizes { get; init; }

    /// <summary>Null if the Jacobian has a dense block, or if no row is linear.</summary>
    public static LinearPart? Of(Mcp problem, Jacobian jacobian)
    {
        if (jacobian.Block is not null || problem.NonlinearRows?.AsSpan().Contains(false) == false)
        {
            return null;
        }

        var origin = new Iterate(problem.Size);
        problem.Evaluate(origin.Point, origin.Value);
        double[] constants = Indices.Select(problem.Size, i =>
            problem.NonlinearRows?[i] == true ? double.NaN : origin.Value[i]
        );
        bool[] isLinear = Indices.Select(problem.Size, j => problem.NonlinearColumns?[j] != true);
        return new(jacobian.Sparse, constants, isLinear, problem.Lower, problem.Upper)
        {
            IsNonlinearColumn = problem.NonlinearColumns,
        };
    }
}
