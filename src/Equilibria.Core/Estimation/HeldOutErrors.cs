using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Estimation;

/// <summary>
/// Cross-validation. Each fold's rows are predicted from the estimates of the others, which start from those of all.
/// </summary>
internal sealed class HeldOutErrors
{
    private const int MostFolds = 5;

    /// <summary>
    /// An error of this many standard errors in a fold's estimates adds far less to its rows' errors than the
    /// estimates' own spread does.
    /// </summary>
    private const double Accuracy = 0.5;

    private readonly LevenbergMarquardt search;
    private readonly int[] foldOfRow;
    private readonly double[] squares;
    private readonly double[] counts;
    private int fold;
    private bool isSearching;

    public HeldOutErrors(Unknown[] unknowns, ColumnWeights weighting, int rows, long seed)
    {
        search = new(unknowns, weighting, Accuracy);
        Folds = rows > 1 ? Math.Min(MostFolds, rows) : 0;
        squares = new double[weighting.OfData.Length];
        counts = new double[squares.Length];

        // The rows are dealt out at random, so that no period in the data falls in step with the folds.
        var random = new RandomSequence(seed);
        int[] order = Indices.LargestFirst(rows, _ => random.NextUniform());
        foldOfRow = new int[rows];
        for (int k = 0; k < rows; k++)
        {
            foldOfRow[order[k]] = k % MostFolds;
        }
    }

    public int Folds { get; }

    public int Done => fold;

    /// <summary>One pass over some rows.</summary>
    public void Step(Predictor predictor, double[] estimates)
    {
        if (!isSearching)
        {
            search.Begin(estimates, isNear: true);
            isSearching = true;
        }

        if (search.IsRunning)
        {
            search.Advance(
                predictor.Sums(search.Trial, Indices.Where(foldOfRow.Length, row => foldOfRow[row] != fold))
            );
            return;
        }

        var sums = predictor.Sums(search.Point, Indices.Where(foldOfRow.Length, row => foldOfRow[row] == fold));
        Kernels.AddScaled(1, sums.Squares, squares);
        Kernels.AddScaled(1, sums.Counts, counts);
        fold++;
        isSearching = false;
    }

    /// <summary>Null until every fold is done.</summary>
    public double? MeanSquare(int column) =>
        fold == Folds && counts[column] > 0 ? squares[column] / counts[column] : null;

    public void Transfer(Archive archive)
    {
        archive.Transfer("fold", ref fold);
        archive.Transfer("is searching", ref isSearching);
        archive.Transfer("squares", squares);
        archive.Transfer("counts", counts);
        archive.Section("search", search.Transfer);
    }
}
