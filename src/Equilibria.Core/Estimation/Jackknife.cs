using Equilibria.Batches;
using Equilibria.LinearAlgebra;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Equilibria.Estimation;

/// <summary>
/// 95% intervals from the linearized jackknife over rows, which is the cluster-robust covariance CR3 (MacKinnon,
/// Nielsen and Webb 2023). Leaving out whole rows allows their errors any correlation, and any change of spread from
/// row to row.
/// </summary>
internal sealed class Jackknife
{
    /// <summary>
    /// A row that holds all but this fraction of what is known of a direction leaves no spread to measure in it.
    /// </summary>
    private const double LeastRemainder = 1e-9;

    private readonly int parameters;
    private readonly double[] roots;

    /// <summary>A column for each determined direction, such that the weighted JᵀJ is the identity in them.</summary>
    private readonly Matrix<double> basis;
    private readonly double[] variances;
    private int rows;

    /// <summary>For a fit that has ended.</summary>
    public Jackknife(LevenbergMarquardt fit, ColumnWeights weighting)
    {
        parameters = fit.Point.Length;
        roots = Array.ConvertAll(fit.Weights, Math.Sqrt);
        variances = new double[parameters];

        // What is determined is judged under the data's own weights, among which none is extreme.
        int[] idle = fit.WithoutEffect;
        var plain = new ScaledGram(fit.Sums.Gram(weighting.OfData), Indices.Where(parameters, p => !idle.Contains(p)));
        Undetermined = [.. idle.Union(plain.Confounded()).Order()];
        var directions = AsColumns(plain.Basis(), parameters);
        var reduced = directions.TransposeThisAndMultiply(fit.Sums.Gram(fit.Weights) * directions);
        basis =
            directions
            * AsColumns(new ScaledGram(reduced, Indices.Select(reduced.RowCount, k => k)).Basis(), reduced.RowCount);
    }

    /// <summary>The parameters that the data cannot tell from each other, or from any other value.</summary>
    public int[] Undetermined { get; }

    /// <summary>Adds how the estimates would move without a row: (I − JᵢᵀJᵢ)⁻¹·Jᵢᵀrᵢ, in the basis.</summary>
    public void Add(double[] observed, RowSolution solution)
    {
        int[] seen = Indices.Where(roots.Length, column =>
            !double.IsNaN(NormalEquations.Residual(observed, solution, column))
        );
        if (seen.Length == 0 || basis.ColumnCount == 0)
        {
            return;
        }

        rows++;
        int order = basis.ColumnCount;
        double[] remainder = new double[order * order];
        double[] move = new double[order];
        double[] row = new double[order];
        double[] directions = basis.AsColumnMajorArray();
        foreach (int column in seen)
        {
            for (int k = 0; k < order; k++)
            {
                row[k] =
                    roots[column]
                    * Kernels.Dot(
                        directions.AsSpan(k * parameters, parameters),
                        solution.Derivatives.AsSpan(column * parameters, parameters)
                    );
            }

            Kernels.AddScaled(roots[column] * NormalEquations.Residual(observed, solution, column), row, move);
            for (int k = 0; k < order; k++)
            {
                Kernels.AddScaled(-row[k], row, remainder.AsSpan(k * order, order));
            }
        }

        var matrix = Matrix<double>.Build.Dense(order, order, remainder);
        for (int k = 0; k < order; k++)
        {
            matrix[k, k] += 1;
        }

        AddMove(matrix, Vector<double>.Build.Dense(move));
    }

    /// <summary>Null for a parameter that is undetermined, or that rests on one row alone.</summary>
    public double? HalfWidth(int parameter)
    {
        bool isMeasured = rows > 1 && double.IsFinite(variances[parameter]) && !Undetermined.Contains(parameter);
        return isMeasured
            ? StudentT.InvCDF(0, 1, rows - 1, 0.975) * Math.Sqrt(variances[parameter] * (rows - 1) / rows)
            : null;
    }

    private static Matrix<double> AsColumns(double[][] columns, int length) =>
        Matrix<double>.Build.Dense(length, columns.Length, (i, k) => columns[k][i]);

    private void AddMove(Matrix<double> remainder, Vector<double> score)
    {
        // The trace bounds the row's largest leverage, which is far below 1 for nearly every row.
        bool isRegular = remainder.RowCount - remainder.Trace() < 1 - LeastRemainder;
        var move = basis * (isRegular ? remainder.Cholesky().Solve(score) : SolveNearSingular(remainder, score));
        for (int p = 0; p < parameters; p++)
        {
            variances[p] += move[p] * move[p];
        }
    }

    /// <summary>
    /// Parameters that move along a direction which only this row determines get an infinite variance.
    /// </summary>
    private Vector<double> SolveNearSingular(Matrix<double> remainder, Vector<double> score)
    {
        var decomposition = ((remainder + remainder.Transpose()) / 2).Evd(Symmetricity.Symmetric);
        var move = Vector<double>.Build.Dense(score.Count);
        for (int k = 0; k < score.Count; k++)
        {
            var direction = decomposition.EigenVectors.Column(k);
            if (decomposition.D[k, k] > LeastRemainder)
            {
                move += direction * (direction * score / decomposition.D[k, k]);
                continue;
            }

            foreach (
                int p in Indices.Where(parameters, p =>
                    Math.Pow(basis.Row(p) * direction, 2) > LeastRemainder * (basis.Row(p) * basis.Row(p))
                )
            )
            {
                variances[p] = double.PositiveInfinity;
            }
        }

        return move;
    }
}
