using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// Estimates each unknown's typical size by geometric scaling. A row's constant term sets the row's size; an unknown's
/// size is what makes its terms as large as their rows, in the geometric mean; and that sizes further rows, breadth
/// first. So a change of units changes the sizes alike, and nothing else.
/// </summary>
internal sealed class ScaleEstimate
{
    /// <summary>
    /// A constant term that is this fraction of the terms that it was computed from is a rounding error.
    /// </summary>
    private const double Noise = 1e-13;

    /// <summary>
    /// An entry near zero says nothing of a size, so the mean is kept within e to this power of what the largest
    /// entries say.
    /// </summary>
    private const double Leeway = 3;

    /// <summary>
    /// A stated or defined variable in which F is nonlinear is sized at most this many times max(1, |x|).
    /// </summary>
    private const double LargestRadius = 1e3;

    /// <summary>Sizes are kept within e to this power, so that their products stay finite.</summary>
    private const double Widest = 230;

    private readonly Mcp system;
    private readonly SparseMatrix matrix;
    private readonly double[] point;

    /// <summary>Logarithms of sizes; NaN until known.</summary>
    private readonly double[] columns;

    private readonly double[] rows;
    private readonly double[] logEntries;
    private readonly List<int> newRows = [];
    private readonly List<int> newColumns = [];

    /// <summary>
    /// The rows that wait for <see cref="AnchorNonlinearDefinitions"/>, and their constants' logarithms.
    /// </summary>
    private readonly List<(int Row, double Constant)> nonlinearDefinitions = [];

    /// <summary>
    /// What has been offered in this wave to each row or column: the sum of the logarithms, and their count.
    /// </summary>
    private readonly double[] offers;

    private readonly int[] offerCounts;

    /// <summary>The least offer. A row is offered the reciprocals of its terms.</summary>
    private readonly double[] extremes;

    private ScaleEstimate(Mcp system, Jacobian jacobian, double[] point)
    {
        this.system = system;
        this.point = point;
        matrix = jacobian.Sparse;
        columns = new double[system.Size];
        rows = new double[system.Size];
        Array.Fill(columns, double.NaN);
        Array.Fill(rows, double.NaN);
        offers = new double[system.Size];
        offerCounts = new int[system.Size];
        extremes = new double[system.Size];
        logEntries = new double[matrix.Values.Length];
        for (int k = 0; k < logEntries.Length; k++)
        {
            logEntries[k] = Math.Log(Math.Abs(matrix.Values[k]));
        }
    }

    public static void Of(Mcp system, Jacobian jacobian, Iterate at, double[] sizes)
    {
        var estimate = new ScaleEstimate(system, jacobian, at.Point);
        estimate.Anchor(jacobian, at, sizes);
        estimate.Spread();
        estimate.AnchorNonlinearDefinitions();
        estimate.Spread();
        estimate.SizeTheRest();
        for (int j = 0; j < sizes.Length; j++)
        {
            sizes[j] = Math.Exp(estimate.columns[j]);
        }
    }

    private void Anchor(Jacobian jacobian, Iterate at, double[] scratch)
    {
        double[] constants = new double[system.Size];
        double[] terms = new double[system.Size];
        for (int j = 0; j < scratch.Length; j++)
        {
            scratch[j] = Math.Abs(at.Point[j]);
        }

        jacobian.Multiply(at.Point, constants);
        matrix.MultiplyAbsolute(scratch, terms);
        for (int i = 0; i < rows.Length; i++)
        {
            constants[i] = Math.Abs(at.Value[i] - constants[i]);
            bool isNeverActive =
                constants[i] >= SolverSettings.Infinity
                && double.IsFinite(system.DistanceToBound(i, at.Point[i], at.Value[i]));
            bool hasConstant = constants[i] > Noise * terms[i] && !system.IsFixed(i) && !isNeverActive;
            if (i >= system.FirstDefined && system.NonlinearRows?[i] == true)
            {
                nonlinearDefinitions.Add((i, hasConstant ? Math.Log(constants[i]) : double.NaN));
                rows[i] = double.PositiveInfinity;
            }
            else if (hasConstant)
            {
                rows[i] = Math.Log(constants[i]);
                newRows.Add(i);
            }
        }

        if (jacobian.Block is { } block)
        {
            AnchorBlock(block, constants);
        }
    }

    /// <summary>
    /// A dense block sizes its unknowns all at once, so that its rows are as large as their constants.
    /// </summary>
    private void AnchorBlock(DenseBlock block, double[] constants)
    {
        double[] proportions = block.Proportions(constants);
        var responses = new double[block.Order];
        block.RowNorms(proportions, responses);
        double sum = 0;
        int count = 0;
        for (int i = 0; i < block.Order; i++)
        {
            double offer = rows[i] - Math.Log(responses[i]);
            if (double.IsFinite(offer))
            {
                sum += offer;
                count++;
            }
        }

        for (int j = 0; j < block.Order; j++)
        {
            SetColumn(j, Math.Log(proportions[j]) + sum / Math.Max(1, count));
            newColumns.Add(j);
        }
    }

    /// <summary>
    /// What the tangent of a power leaves over shrinks with its argument, and its derivative may be all but zero. So a
    /// nonlinear definition's row sizes only what nothing else has reached.
    /// </summary>
    private void AnchorNonlinearDefinitions()
    {
        foreach (var (row, constant) in nonlinearDefinitions)
        {
            rows[row] = double.IsNaN(constant) ? columns[row] : constant;
            if (!double.IsNaN(rows[row]))
            {
                newRows.Add(row);
            }
        }
    }

    private void Spread()
    {
        while (newRows.Count + newColumns.Count > 0)
        {
            Cancellation.Poll();
            SizeColumnsFromRows();
            SizeRowsFromColumns();
        }
    }

    private void SizeColumnsFromRows()
    {
        var pattern = matrix.Pattern;
        int first = newColumns.Count;
        foreach (int i in newRows)
        {
            for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
            {
                if (double.IsNaN(columns[pattern.Columns[k]]))
                {
                    Offer(pattern.Columns[k], rows[i] - logEntries[k], newColumns);
                }
            }
        }

        newRows.Clear();
        for (int k = first; k < newColumns.Count; k++)
        {
            SetColumn(newColumns[k], TakeMean(newColumns[k]));
        }
    }

    private void SizeRowsFromColumns()
    {
        var byColumn = matrix.Pattern.ByColumn;
        foreach (int j in newColumns)
        {
            for (int k = byColumn.Starts[j]; k < byColumn.Starts[j + 1]; k++)
            {
                if (double.IsNaN(rows[byColumn.Rows[k]]))
                {
                    Offer(byColumn.Rows[k], -columns[j] - logEntries[byColumn.Entries[k]], newRows);
                }
            }
        }

        newColumns.Clear();
        foreach (int i in newRows)
        {
            rows[i] = -TakeMean(i);
        }
    }

    private void Offer(int index, double offer, List<int> reached)
    {
        if (!double.IsFinite(offer))
        {
            return;
        }

        if (offerCounts[index] == 0)
        {
            reached.Add(index);
        }

        extremes[index] = offerCounts[index] == 0 ? offer : Math.Min(extremes[index], offer);
        offers[index] += offer;
        offerCounts[index]++;
    }

    private double TakeMean(int index)
    {
        double mean = Math.Min(offers[index] / offerCounts[index], extremes[index] + Leeway);
        offers[index] = 0;
        offerCounts[index] = 0;
        return mean;
    }

    /// <summary>
    /// No size exceeds its box. Where F is nonlinear, a derivative near zero says little about how far a variable must
    /// go.
    /// </summary>
    private void SetColumn(int j, double size)
    {
        double most = system.Upper[j] - system.Lower[j];
        bool isQuantity = j < system.Variables || j >= system.FirstDefined;
        if (isQuantity && system.NonlinearColumns?[j] == true)
        {
            most = Math.Min(most, LargestRadius * Math.Max(1, Math.Abs(point[j])));
        }

        columns[j] = Math.Clamp(
            most is > 0 and < double.PositiveInfinity ? Math.Min(size, Math.Log(most)) : size,
            -Widest,
            Widest
        );
    }

    /// <summary>
    /// No constant term reaches these unknowns. One with a bound is sized by that, and a multiplier so that its product
    /// with its row is like the others'.
    /// </summary>
    private void SizeTheRest()
    {
        for (int j = 0; j < columns.Length; j++)
        {
            double bound = Math.Max(FiniteSize(system.Lower[j]), FiniteSize(system.Upper[j]));
            if (double.IsNaN(columns[j]) && bound > 0)
            {
                Seed(j, Math.Log(bound));
            }
        }

        double productScale = MeanProductScale();
        for (int j = 0; j < columns.Length; j++)
        {
            if (!double.IsNaN(columns[j]))
            {
                continue;
            }

            bool isMultiplier = j >= system.Variables && !double.IsNaN(rows[j]);
            Seed(j, isMultiplier ? productScale - rows[j] : Math.Log(Math.Max(1, Math.Abs(point[j]))));
        }

        static double FiniteSize(double bound) => Math.Abs(bound) < SolverSettings.Infinity ? Math.Abs(bound) : 0;
    }

    private void Seed(int j, double size)
    {
        SetColumn(j, size);
        newColumns.Add(j);
        Spread();
    }

    private double MeanProductScale()
    {
        double sum = 0;
        int count = 0;
        for (int j = 0; j < columns.Length; j++)
        {
            if (!double.IsNaN(columns[j] + rows[j]))
            {
                sum += columns[j] + rows[j];
                count++;
            }
        }

        return sum / Math.Max(1, count);
    }
}
