using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Finds the figures that differ between neighbouring solutions. The interior point method ends on no bound that it
/// need not, so those solutions lie along null vectors of the free unknowns' Jacobian. One is what is left of a random
/// move, once Newton's method has undone all of it that it can.
/// </summary>
internal sealed class ScenarioUniqueness(ScenarioSystem system, ScenarioMatrix matrix)
{
    private const int Rounds = 3;

    /// <summary>A figure whose mean keeps less than this share of its size in the move does not differ.</summary>
    private const double Negligible = 1e-5;

    /// <summary>Positions in a list of places.</summary>
    public List<int> Undetermined(int[] places)
    {
        var random = new RandomSequence(0);
        double[] shares = Indices.Select(system.Conditions.Size, _ => random.NextProbe());
        matrix.Factorize(
            (stage, group, seat) =>
            {
                ScenarioFinish.Hold(stage, group, seat);
                Scatter(stage, group, seat, shares);
            }
        );
        matrix.Substitute((_, _, _) => { });

        for (int round = 0; round < Rounds; round++)
        {
            matrix.Eliminate(Multiply);
            if (!(matrix.Substitute(Undo).Largest > Negligible))
            {
                return [];
            }
        }

        var move = new ScenarioPoint(system.Scenarios, system.First.Saved.Row(0), system.Recourse.Saved);
        var point = system.Point;
        return
        [
            .. Indices.Where(places.Length, k =>
                Math.Abs(move.Mean(places[k])) > Negligible * SizeOf(places[k], point)
            ),
        ];
    }

    /// <summary>
    /// The move is kept as the saved point. Every scenario moves the same way, so that means move too.
    /// </summary>
    private static void Scatter(Stage stage, int group, Seat seat, double[] shares)
    {
        var point = stage.Point[group];
        var move = stage.Saved[group];
        for (int i = 0; i < point.Length; i++)
        {
            var isFree = Vector.Equals<double>(seat.Diagonal[i], Lane.Zero);
            move[i] = stage.IsFixed(i) ? Lane.Zero : (shares[stage.Offset + i] * stage.SizeOf(i, point[i])) & isFree;
        }
    }

    private static void Undo(Stage stage, int group, Seat seat)
    {
        var point = stage.Point[group];
        var move = stage.Saved[group];
        var step = stage.Step[group];
        var longest = Lane.Zero;
        for (int i = 0; i < point.Length; i++)
        {
            move[i] -= step[i];
            longest = Vector.Max(longest, Vector.Abs(move[i]) / stage.SizeOf(i, point[i]));
        }

        seat.Note(default, default, default, longest);
    }

    private double SizeOf(int place, ScenarioPoint point)
    {
        var (stage, i) = system.Locate(place);
        return Math.Max(Math.Abs(point.Mean(place)), Stage.LeastShare * stage.Typical[i]);
    }

    /// <summary>
    /// Writes J times the move as the right side. The first stage's part is summed over the scenarios.
    /// </summary>
    private void Multiply(Stage stage, int group, Seat seat)
    {
        var right = stage.Step[group];
        if (stage == system.First)
        {
            right.Clear();
            return;
        }

        system.LoadEntries(group, seat.Entries);
        var move = seat.Sizes.AsSpan();
        stage.Saved[group].CopyTo(move);
        system.First.Saved[0].CopyTo(move[right.Length..]);
        var pattern = system.Jacobian.Numbers.Pattern;
        for (int row = 0; row < move.Length; row++)
        {
            var sum = Lane.Zero;
            for (int k = pattern.Starts[row]; k < pattern.Starts[row + 1]; k++)
            {
                sum = Kernels.MultiplyAdd(seat.Entries[k], move[pattern.Columns[k]], sum);
            }

            if (row < right.Length)
            {
                right[row] = sum;
            }
            else
            {
                seat.Rows[row - right.Length] += seat.Weight * sum;
            }
        }
    }
}
