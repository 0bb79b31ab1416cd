using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Complementarity.Presolving;

/// <summary>
/// The bounds that <see cref="Presolve"/> has left, and the stack of its reductions. Undoing those from the last to the
/// first gives each removed multiplier or variable its value.
/// </summary>
internal sealed class Postsolve(SparseMatrix matrix, double[] lower, double[] upper)
{
    private readonly List<Reduction> stack = [];

    public double[] Lower => lower;

    public double[] Upper => upper;

    /// <summary>The unknowns that are not fixed.</summary>
    public int[] Kept => field ??= Indices.Where(lower.Length, i => lower[i] < upper[i]);

    /// <summary>Before the bounds change. The coefficient is that of the removed unknown in the other's row.</summary>
    public void AddSingleton(int removed, int bounded, double coefficient, double limit) =>
        stack.Add(new Singleton(BoxOf(removed), BoxOf(bounded), coefficient, limit));

    /// <summary>Before the bounds change. The entries are those of the row whose unknowns it fixes.</summary>
    public void AddForcing(int removed, int way, int[] entries) => stack.Add(new Forcing(BoxOf(removed), way, entries));

    /// <summary>Before the bounds change.</summary>
    public void AddMerger(int kept, int removed, double ratio) =>
        stack.Add(new Merger(BoxOf(kept), BoxOf(removed), ratio));

    /// <summary>Turns a solution of the presolved problem, and F there, into one of the original problem.</summary>
    /// <param name="z">The solution.</param>
    /// <param name="values">F, which is kept up to date.</param>
    /// <param name="undetermined">Receives the unknowns that could as well have other values.</param>
    public void Apply(double[] z, double[] values, List<int> undetermined)
    {
        var solution = new Solution(matrix, z, values, undetermined);
        for (int k = stack.Count - 1; k >= 0; k--)
        {
            stack[k].Undo(solution);
        }
    }

    private Box BoxOf(int i) => new(i, lower[i], upper[i]);

    /// <summary>An unknown, with its bounds before a reduction.</summary>
    private readonly record struct Box(int Index, double Lower, double Upper);

    private sealed record Solution(SparseMatrix Matrix, double[] Point, double[] Values, List<int> Undetermined)
    {
        private readonly HashSet<int> varyingRows = [];

        /// <summary>Whether a row has a term that could as well have another value.</summary>
        public bool MayVary(int row) => varyingRows.Contains(row);

        public void MarkUndetermined(int unknown)
        {
            Undetermined.Add(unknown);
            foreach (int row in Matrix.Pattern.ByColumn.RowsOf(unknown))
            {
                varyingRows.Add(row);
            }
        }

        /// <summary>Gives an unknown the nearest value in its box, and returns the change.</summary>
        public double Set(Box box, double value)
        {
            value = Kernels.Clamp(value, box.Lower, box.Upper);
            double change = value - Point[box.Index];
            var byColumn = Matrix.Pattern.ByColumn;
            Point[box.Index] = value;
            for (int k = byColumn.Starts[box.Index]; k < byColumn.Starts[box.Index + 1] && change != 0; k++)
            {
                Values[byColumn.Rows[k]] += Matrix.Values[byColumn.Entries[k]] * change;
            }

            return change;
        }
    }

    private abstract class Reduction
    {
        public abstract void Undo(Solution solution);
    }

    /// <summary>The removed unknown is the multiplier of the bound that its row became, where no earlier bound serves.</summary>
    private sealed class Singleton(Box removed, Box bounded, double coefficient, double limit) : Reduction
    {
        public override void Undo(Solution solution)
        {
            double value = solution.Values[bounded.Index];
            double z = solution.Point[bounded.Index];
            bool isHeldWithout = z == (value > 0 ? bounded.Lower : bounded.Upper);
            if (z == limit && !isHeldWithout)
            {
                solution.Set(removed, solution.Point[removed.Index] - value / coefficient);
            }

            bool hasOtherMultiplier = z == bounded.Lower || z == bounded.Upper;
            if (z == limit && (hasOtherMultiplier || solution.MayVary(bounded.Index)))
            {
                solution.MarkUndetermined(removed.Index);
            }
        }
    }

    /// <summary>The removed unknown goes as far as it must for each of the others to stay on its bound. Further would do too.</summary>
    private sealed class Forcing(Box removed, int way, int[] entries) : Reduction
    {
        public override void Undo(Solution solution)
        {
            var matrix = solution.Matrix;
            double distance = 0;
            foreach (int entry in entries)
            {
                double coefficient = matrix.Values[matrix.Pattern.Mirrors[entry]];
                distance = Math.Max(distance, -way * solution.Values[matrix.Pattern.Columns[entry]] / coefficient);
            }

            solution.Set(removed, solution.Point[removed.Index] + way * distance);
            solution.MarkUndetermined(removed.Index);
        }
    }

    /// <summary>The removed unknown takes what lies beyond the other's own bounds.</summary>
    private sealed class Merger(Box kept, Box removed, double ratio) : Reduction
    {
        public override void Undo(Solution solution)
        {
            double change = solution.Set(kept, solution.Point[kept.Index]);
            solution.Set(removed, solution.Point[removed.Index] - change / ratio);
            if (CanTrade(solution.Point, way: 1) || CanTrade(solution.Point, way: -1))
            {
                // A trade between the two changes no row.
                solution.Undetermined.AddRange([kept.Index, removed.Index]);
            }
        }

        private bool CanTrade(double[] z, int way) =>
            z[kept.Index] != (way > 0 ? kept.Upper : kept.Lower)
            && z[removed.Index] != (way * ratio > 0 ? removed.Lower : removed.Upper);
    }
}
