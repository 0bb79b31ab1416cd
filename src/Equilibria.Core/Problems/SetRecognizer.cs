using Equilibria.Geometry;
using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Numerics;

namespace Equilibria.Problems;

/// <summary>Finds, in a model's constraints as they were written, the sets that have exact projections.</summary>
internal static class SetRecognizer
{
    /// <summary>The active-set method keeps two square matrices, and takes cubic time.</summary>
    private const int LargestPolyhedron = 400;

    public static FeasibleSet Recognize(Problem problem)
    {
        var model = problem.Model;
        double[] lower = [.. problem.Lower],
            upper = [.. problem.Upper];
        var leaders = new int[lower.Length];
        for (int i = 0; i < leaders.Length; i++)
        {
            leaders[i] = i;
        }

        var cuts = new List<Cut>();
        foreach (var constraint in model.Constraints)
        {
            if (SeparableQuadratic.Of(model.Graph, constraint.Excess) is not { } form)
            {
                return new ConvexRegion(problem);
            }

            if (form.Terms is [{ Square: 0 } term])
            {
                int i = term.Variable;
                double limit = Math.Clamp(-form.Constant / term.Linear, lower[i], upper[i]);
                if (term.Linear > 0 || constraint.IsEquality)
                {
                    upper[i] = limit;
                }

                if (term.Linear < 0 || constraint.IsEquality)
                {
                    lower[i] = limit;
                }
            }
            else if (form.Terms.Count > 0)
            {
                cuts.Add(new(form, constraint.IsEquality));
                foreach (var other in form.Terms)
                {
                    leaders[Leader(other.Variable)] = Leader(form.Terms[0].Variable);
                }
            }
        }

        if (cuts.Count == 0)
        {
            return new BoxSet(lower, upper);
        }

        var groups = new Group?[lower.Length];
        foreach (var cut in cuts)
        {
            (groups[Leader(cut.Form.Terms[0].Variable)] ??= new Group([], [])).Cuts.Add(cut);
        }

        for (int i = 0; i < lower.Length; i++)
        {
            groups[Leader(i)]?.Variables.Add(i);
        }

        var parts = new List<ProductSet.Part>();
        foreach (var group in groups)
        {
            if (group is null)
            {
                continue;
            }

            int[] indices = [.. group.Variables];
            if (Shape(group.Cuts, indices, lower, upper) is not { } shape)
            {
                return new ConvexRegion(problem);
            }

            parts.Add(new(indices, shape));
        }

        return parts is [var only] && only.Indices.Length == lower.Length
            ? only.Set
            : new ProductSet(lower, upper, [.. parts]);

        int Leader(int i)
        {
            while (leaders[i] != i)
            {
                i = leaders[i] = leaders[leaders[i]];
            }

            return i;
        }
    }

    private static FeasibleSet? Shape(List<Cut> cuts, int[] indices, double[] allLower, double[] allUpper)
    {
        double[] lower = new double[indices.Length],
            upper = new double[indices.Length];
        for (int k = 0; k < indices.Length; k++)
        {
            (lower[k], upper[k]) = (allLower[indices[k]], allUpper[indices[k]]);
        }

        if (!cuts.TrueForAll(cut => cut.Form.IsLinear))
        {
            return cuts.Count == 1 ? Ball(cuts[0].Form, lower, upper) : null;
        }

        if (cuts.Count > 1 && indices.Length > LargestPolyhedron)
        {
            return null;
        }

        var rows = new LinearRow[cuts.Count];
        for (int k = 0; k < rows.Length; k++)
        {
            var (form, isEquality) = cuts[k];
            var coefficients = new double[indices.Length];
            foreach (var term in form.Terms)
            {
                coefficients[Array.BinarySearch(indices, term.Variable)] = term.Linear;
            }

            rows[k] = new(coefficients, isEquality ? -form.Constant : double.NegativeInfinity, -form.Constant);
        }

        if (rows is not [var row])
        {
            return new PolyhedronSet(lower, upper, rows);
        }

        double total = row.Upper / row.Coefficients[0];
        bool simplex = cuts[0].IsEquality && total > 0;
        for (int k = 0; k < indices.Length; k++)
        {
            simplex &= row.Coefficients[k] == row.Coefficients[0] && lower[k] == 0 && upper[k] >= total;
        }

        return simplex ? new SimplexSet(indices.Length, total) : new SlicedBox(lower, upper, row);
    }

    private static BallSet? Ball(SeparableQuadratic form, double[] lower, double[] upper)
    {
        double weight = form.Terms[0].Square;
        if (weight <= 0 || !form.Terms.TrueForAll(term => Math.Abs(term.Square - weight) <= 1e-15 * weight))
        {
            return null;
        }

        var centre = new double[lower.Length];
        for (int k = 0; k < centre.Length; k++)
        {
            centre[k] = -form.Terms[k].Linear / (2 * weight);
        }

        double radius = Math.Sqrt(Math.Max(0, Kernels.Dot(centre, centre) - form.Constant / weight));
        for (int k = 0; k < centre.Length; k++)
        {
            if (lower[k] > centre[k] - radius || upper[k] < centre[k] + radius)
            {
                return null;
            }
        }

        return new BallSet(centre, radius);
    }

    private sealed record Cut(SeparableQuadratic Form, bool IsEquality);

    private sealed record Group(List<Cut> Cuts, List<int> Variables);
}
