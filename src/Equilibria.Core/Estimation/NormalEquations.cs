using Equilibria.Batches;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace Equilibria.Estimation;

/// <summary>
/// The sums of least squares at one value of the parameters: JᵀJ, Jᵀr and rᵀr, with r = predicted − observed. They are
/// kept for each column, so that its weight can change without another solve.
/// </summary>
internal sealed class NormalEquations(int columns, int parameters)
{
    private readonly double[] grams = new double[columns * parameters * parameters];
    private readonly double[] gradients = new double[columns * parameters];
    private int failures;

    /// <summary>Of each column's residuals.</summary>
    public double[] Squares { get; } = new double[columns];

    public double[] Counts { get; } = new double[columns];

    /// <summary>The rows that had no equilibrium.</summary>
    public int Failures => failures;

    /// <summary>A figure's residual in a row; NaN if it was not observed, or not predicted.</summary>
    public static double Residual(double[] observed, RowSolution solution, int column) =>
        solution.IsAnswer ? solution.Values[column] - observed[column] : double.NaN;

    public void Add(double[] observed, RowSolution solution)
    {
        failures += solution.IsAnswer ? 0 : 1;
        for (int column = 0; column < columns; column++)
        {
            double residual = Residual(observed, solution, column);
            if (double.IsNaN(residual))
            {
                continue;
            }

            var derivatives = solution.Derivatives.AsSpan(column * parameters, parameters);
            Squares[column] += residual * residual;
            Counts[column]++;
            Kernels.AddScaled(residual, derivatives, gradients.AsSpan(column * parameters, parameters));
            for (int p = 0; p < parameters; p++)
            {
                Kernels.AddScaled(
                    derivatives[p],
                    derivatives,
                    grams.AsSpan((column * parameters + p) * parameters, parameters)
                );
            }
        }
    }

    public double Objective(double[] weights) => Kernels.Dot(weights, Squares);

    /// <summary>Σ w·Jᵀr.</summary>
    public double[] Gradient(double[] weights) => Weighted(gradients, weights, parameters);

    /// <summary>Σ w·JᵀJ, Gauss and Newton's stand-in for the Hessian.</summary>
    public Matrix<double> Gram(double[] weights) =>
        Matrix<double>.Build.Dense(parameters, parameters, Weighted(grams, weights, parameters * parameters));

    public void Transfer(Archive archive)
    {
        archive.Transfer("grams", grams);
        archive.Transfer("gradients", gradients);
        archive.Transfer("squares", Squares);
        archive.Transfer("counts", Counts);
        archive.Transfer("failures", ref failures);
    }

    private double[] Weighted(double[] sums, double[] weights, int length)
    {
        double[] total = new double[length];
        for (int column = 0; column < columns; column++)
        {
            Kernels.AddScaled(weights[column], sums.AsSpan(column * length, length), total);
        }

        return total;
    }
}
