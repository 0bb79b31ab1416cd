using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;

namespace Equilibria.Complementarity.Presolving;

/// <summary>
/// The reductions of Andersen and Andersen (1995), for a complementarity problem. They only change bounds: an unknown is
/// removed by being fixed. A constraint and a variable are alike here, so each rule is also its dual.
/// </summary>
/// <remarks>
/// All rules but the first need a skew unknown, such as the multiplier of a linear constraint or a variable of a linear
/// program: its row and its column are linear, have no diagonal entry, and have opposite signs.
/// </remarks>
internal sealed class Presolve
{
    /// <summary>The fraction of its terms that rounding may leave in a sum.</summary>
    public const double Rounding = 1e-14;

    /// <summary>Two bounds that differ by this fraction of an unknown's typical size are the same.</summary>
    private const double Roundoff = 1e-15;

    /// <summary>Each pass looks at the rows that the last has changed. Later ones find little, and a long row costs each.</summary>
    private const int MostPasses = 20;

    /// <summary>An entry below this fraction of its row's largest may stand for a zero, so no bound is derived from it.</summary>
    private const double LeastPivot = 1e-9;

    private readonly LinearPart problem;
    private readonly SparsePattern pattern;
    private readonly double[] values;
    private readonly double[] lower;
    private readonly double[] upper;
    private readonly bool[] isSkew;
    private readonly bool[] hasChanged;
    private readonly Postsolve postsolve;
    private bool hasReduced;

    private Presolve(LinearPart problem)
    {
        this.problem = problem;
        pattern = problem.Matrix.Pattern;
        values = problem.Matrix.Values;
        lower = [.. problem.Lower];
        upper = [.. problem.Upper];
        isSkew = Indices.Select(pattern.Order, IsSkew);
        hasChanged = new bool[pattern.Order];
        Array.Fill(hasChanged, true);
        postsolve = new Postsolve(problem.Matrix, lower, upper);
    }

    /// <summary>The new bounds, and the way back; null if no rule applies.</summary>
    public static Postsolve? Of(LinearPart problem)
    {
        var presolve = new Presolve(problem);
        presolve.ReduceRows();
        foreach (var pair in ParallelRows.Among(problem.Matrix, presolve.IsKept, presolve.isSkew))
        {
            presolve.ReduceParallel(pair);
        }

        presolve.ReduceRows();
        return presolve.hasReduced ? presolve.postsolve : null;
    }

    private bool IsKept(int i) => lower[i] < upper[i];

    private bool IsSkew(int i)
    {
        if (!double.IsFinite(problem.Constants[i]) || !problem.IsLinearColumn[i] || values[pattern.Starts[i]] != 0)
        {
            return false;
        }

        int[] mirrors = pattern.Mirrors;
        for (int k = pattern.Starts[i] + 1; k < pattern.Starts[i + 1]; k++)
        {
            double mirror = mirrors[k] < 0 ? 0 : values[mirrors[k]];
            bool isOpposite = values[k] * mirror < 0 || (values[k] == 0 && mirror == 0);
            if (!isOpposite && IsKept(pattern.Columns[k]))
            {
                return false;
            }
        }

        var byColumn = pattern.ByColumn;
        for (int k = byColumn.Starts[i]; k < byColumn.Starts[i + 1] && !pattern.IsSymmetric; k++)
        {
            if (mirrors[byColumn.Entries[k]] < 0 && values[byColumn.Entries[k]] != 0 && IsKept(byColumn.Rows[k]))
            {
                return false;
            }
        }

        return true;
    }

    private void ReduceRows()
    {
        for (int pass = 0; pass < MostPasses && hasChanged.AsSpan().Contains(true); pass++)
        {
            Cancellation.Poll();
            for (int i = 0; i < hasChanged.Length; i++)
            {
                bool isDue = hasChanged[i] && IsKept(i) && double.IsFinite(problem.Constants[i]);
                hasChanged[i] = false;
                if (isDue)
                {
                    ReduceRow(i, ActivityOf(i));
                }
            }
        }
    }

    private Activity ActivityOf(int i)
    {
        var activity = new Activity
        {
            Constant = problem.Constants[i],
            Terms = Math.Abs(problem.Constants[i]),
            SmallestKept = double.PositiveInfinity,
        };
        for (int k = pattern.Starts[i]; k < pattern.Starts[i + 1]; k++)
        {
            int j = pattern.Columns[k];
            double entry = values[k];
            if (entry == 0)
            {
                continue;
            }

            double atLower = entry * lower[j];
            activity.LargestEntry = double.MaxNative(activity.LargestEntry, Math.Abs(entry));
            if (!IsKept(j))
            {
                activity.Constant += atLower;
                activity.Terms += Math.Abs(atLower);
                continue;
            }

            double atUpper = entry * upper[j];
            activity.Least += double.MinNative(atLower, atUpper);
            activity.LeastTerms += Math.Abs(double.MinNative(atLower, atUpper));
            activity.Most += double.MaxNative(atLower, atUpper);
            activity.MostTerms += Math.Abs(double.MaxNative(atLower, atUpper));
            activity.SmallestKept = double.MinNative(activity.SmallestKept, Math.Abs(entry));
            activity.Count++;
            activity.LastEntry = k;
        }

        return activity;
    }

    private void ReduceRow(int i, in Activity activity)
    {
        // A redundant constraint, or a dominated variable: the row has one sign over the whole box.
        double bound = activity.LeastSign > 0 ? lower[i] : upper[i];
        if ((activity.LeastSign > 0 || activity.MostSign < 0) && double.IsFinite(bound))
        {
            if (MayFix(i))
            {
                Narrow(i, bound, bound);
            }

            return;
        }

        // A row cannot be negative if its unknown has no upper bound, nor positive if it has no lower one. One that
        // cannot hold is met as nearly as it can be, which serves if only a rounding error in the data is in the way.
        bool mayRise = double.IsPositiveInfinity(upper[i]);
        bool mayFall = double.IsNegativeInfinity(lower[i]);
        bool hasSafePivots = activity.SmallestKept >= LeastPivot * activity.LargestEntry;
        if (!isSkew[i] || !hasSafePivots || (activity.Count > 0 && !mayRise && !mayFall))
        {
            return;
        }

        if (activity.Count == 1)
        {
            ReduceSingleton(i, activity, mayRise, mayFall);
        }
        else if (activity.Count == 0 || (mayRise && activity.MostSign <= 0))
        {
            ReduceForcing(i, way: 1);
        }
        else if (mayFall && activity.LeastSign >= 0)
        {
            ReduceForcing(i, way: -1);
        }
    }

    /// <summary>A row a·zⱼ + b with one entry is a bound on zⱼ.</summary>
    private void ReduceSingleton(int i, in Activity activity, bool mayRise, bool mayFall)
    {
        int j = pattern.Columns[activity.LastEntry];
        double entry = values[activity.LastEntry];
        double limit = 0 - activity.Constant / entry;
        double rounding = Rounding * activity.Terms / Math.Abs(entry) + Roundoff * (problem.TypicalSizes?[j] ?? 0);
        limit = Math.Abs(limit - lower[j]) <= rounding ? lower[j] : limit;
        limit = Math.Abs(limit - upper[j]) <= rounding ? upper[j] : limit;
        limit = Kernels.Clamp(limit, lower[j], upper[j]);
        double newLower = (entry > 0 ? mayRise : mayFall) ? limit : lower[j];
        double newUpper = (entry > 0 ? mayFall : mayRise) ? limit : upper[j];
        if (Math.Abs(limit) >= SolverSettings.Infinity || (newLower == newUpper && !MayFix(j)))
        {
            return;
        }

        postsolve.AddSingleton(i, j, values[pattern.Mirrors[activity.LastEntry]], limit);
        Remove(i);
        Narrow(j, newLower, newUpper);
    }

    /// <summary>The row holds only with each of its unknowns on the bound that makes way·row greatest.</summary>
    private void ReduceForcing(int i, int way)
    {
        int first = pattern.Starts[i];
        int[] entries = Indices.Where(pattern.Starts[i + 1] - first, k =>
            values[first + k] != 0 && IsKept(pattern.Columns[first + k])
        );
        if (!Array.TrueForAll(entries, k => MayFix(pattern.Columns[first + k])))
        {
            return;
        }

        postsolve.AddForcing(i, way, Indices.Select(entries.Length, k => first + entries[k]));
        Remove(i);
        foreach (int k in entries)
        {
            int j = pattern.Columns[first + k];
            double bound = way * values[first + k] > 0 ? upper[j] : lower[j];
            Narrow(j, bound, bound);
        }
    }

    /// <summary>The second row is ρ times the first plus an offset, and the second column α times the first.</summary>
    private void ReduceParallel(ParallelRows.Pair pair)
    {
        var (first, second, rowRatio, columnRatio) = pair;
        if (!IsKept(first) || !IsKept(second))
        {
            return;
        }

        var (ofFirst, ofSecond) = (ActivityOf(first), ActivityOf(second));
        double offset = ofSecond.Constant - rowRatio * ofFirst.Constant;
        if (Math.Abs(offset) <= Rounding * (ofSecond.Terms + Math.Abs(rowRatio) * ofFirst.Terms))
        {
            Merge(first, second, columnRatio);
        }
        else if (!TryDominate(first, second, rowRatio, offset))
        {
            TryDominate(second, first, 1 / rowRatio, -offset / rowRatio);
        }
    }

    /// <summary>If ρ times the first row can never oppose the offset, the second row has the offset's sign.</summary>
    private bool TryDominate(int first, int second, double rowRatio, double offset)
    {
        bool neverOpposes = double.IsInfinity(rowRatio * offset > 0 ? upper[first] : lower[first]);
        double bound = offset > 0 ? lower[second] : upper[second];
        if (neverOpposes && double.IsFinite(bound))
        {
            Narrow(second, bound, bound);
        }

        return !IsKept(second);
    }

    /// <summary>The first unknown takes over the range of the second. So x⁺ − x⁻ becomes free, and ≤ with ≥ an equality.</summary>
    private void Merge(int first, int second, double columnRatio)
    {
        double rest = RestOf(second);
        double below = columnRatio * (lower[second] - rest);
        double above = columnRatio * (upper[second] - rest);
        postsolve.AddMerger(first, second, columnRatio);
        Remove(second);
        Narrow(first, lower[first] + Math.Min(below, above), upper[first] + Math.Max(below, above));
    }

    private bool MayFix(int j) => problem.IsNonlinearColumn?[j] != true;

    private void Remove(int i) => Narrow(i, RestOf(i), RestOf(i));

    /// <summary>Where a removed unknown waits for postsolve: on its one bound, or else nearest zero.</summary>
    private double RestOf(int i)
    {
        bool hasOneBound = double.IsFinite(lower[i]) != double.IsFinite(upper[i]);
        double bound = double.IsFinite(lower[i]) ? lower[i] : upper[i];
        return hasOneBound ? bound : Kernels.Clamp(0, lower[i], upper[i]);
    }

    private void Narrow(int j, double newLower, double newUpper)
    {
        lower[j] = newLower;
        upper[j] = newUpper;
        hasReduced = true;
        foreach (int row in pattern.ByColumn.RowsOf(j))
        {
            hasChanged[row] = true;
        }
    }

    /// <summary>The range of a row over the box, with its fixed unknowns' terms in the constant.</summary>
    private struct Activity
    {
        public double Constant;
        public double Least;
        public double Most;

        /// <summary>The sizes of the terms of those three sums.</summary>
        public double Terms;
        public double LeastTerms;
        public double MostTerms;
        public double LargestEntry;
        public double SmallestKept;
        public int Count;
        public int LastEntry;

        /// <summary>The signs of the row's least and greatest values; zero within rounding.</summary>
        public readonly int LeastSign => SignOf(Constant + Least, Terms + LeastTerms);

        public readonly int MostSign => SignOf(Constant + Most, Terms + MostTerms);

        private static int SignOf(double sum, double terms) =>
            double.IsFinite(sum) && Math.Abs(sum) <= Rounding * terms ? 0 : (int)Math.CopySign(1, sum);
    }
}
