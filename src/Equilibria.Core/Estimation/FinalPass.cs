using Equilibria.Batches;
using Equilibria.Runtime;

namespace Equilibria.Estimation;

/// <summary>
/// The last solve of all rows, at the estimates. It measures their intervals, keeps points for a report, and makes sure
/// that every prediction is an equilibrium.
/// </summary>
internal sealed class FinalPass
{
    private const int MostPlottedColumns = 24;
    private const int MostPlottedRows = 500;

    /// <summary>
    /// Two solves have found the same point if they differ by less than this fraction of each column's spread.
    /// </summary>
    private const double SamePoint = 1e-4;

    public FinalPass(Predictor predictor, Observations data, LevenbergMarquardt fit, ColumnWeights weighting)
    {
        int[] rows = Indices.Select(data.Count, row => row);
        int spacing = Sizes.Pieces(rows.Length, MostPlottedRows);
        var stationary = new List<(int Row, double[] Values)>();
        Jackknife = new(fit, weighting);
        Points = [.. data.Figures.Take(MostPlottedColumns).Select(figure => new FitPoints(figure.Key, [], []))];
        int next = 0;
        predictor.Visit(fit.Point, rows, (observed, solution) =>
        {
            Jackknife.Add(observed, solution);
            Failure ??= solution.IsAnswer ? null : $"{solution.StatusName}: {solution.Message}";
            if (solution.IsOnlyStationary)
            {
                stationary.Add((next, solution.Values));
            }

            if (next++ % spacing == 0)
            {
                Plot(observed, solution);
            }
        });
        CountRefuted(predictor, fit.Point, stationary, weighting.OfData);
    }

    public Jackknife Jackknife { get; }

    public FitPoints[] Points { get; }

    /// <summary>Why the first row without an equilibrium has none; null if all have one.</summary>
    public string? Failure { get; private set; }

    /// <summary>The rows whose KKT point a player would leave.</summary>
    public int Refuted { get; private set; }

    private void Plot(double[] observed, RowSolution solution)
    {
        foreach (
            int column in Indices.Where(Points.Length, column =>
                !double.IsNaN(NormalEquations.Residual(observed, solution, column))
            )
        )
        {
            Points[column].Observed.Add(observed[column]);
            Points[column].Predicted.Add(solution.Values[column]);
        }
    }

    private void CountRefuted(
        Predictor predictor,
        double[] estimates,
        List<(int Row, double[] Values)> stationary,
        double[] weights
    )
    {
        if (stationary.Count == 0)
        {
            return;
        }

        int next = 0;
        predictor.VisitVerified(estimates, [.. stationary.ConvertAll(each => each.Row)], (_, solution) =>
        {
            double[] used = stationary[next++].Values;
            bool isSame =
                solution.IsAnswer
                && Indices.Where(used.Length, k =>
                    Math.Abs(solution.Values[k] - used[k]) * Math.Sqrt(weights[k]) > SamePoint
                )
                    is [];
            Refuted += isSame ? 0 : 1;
        });
    }
}
