using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Sets;

namespace Equilibria.Problems;

/// <summary>Finds, in a model's constraints as they were written, the sets that have exact projections.</summary>
internal sealed class SetRecognizer
{
    /// <summary>The active-set method keeps two square matrices, and takes cubic time.</summary>
    private const int LargestPolyhedron = 400;

    /// <summary>Squares' weights that differ by less than this fraction were meant to be equal.</summary>
    private const double SameWeight = 1e-15;

    private readonly double[] lower;
    private readonly double[] upper;

    /// <summary>A forest in which the variables that constraints link have one root.</summary>
    private readonly int[] leaders;

    private readonly List<LinearPiece> cuts = [];

    private SetRecognizer(VariableData[] variables)
    {
        lower = new double[variables.Length];
        upper = new double[variables.Length];
        leaders = new int[variables.Length];
        for (int i = 0; i < variables.Length; i++)
        {
            lower[i] = variables[i].Lower;
            upper[i] = variables[i].Upper;
            leaders[i] = i;
        }
    }

    /// <summary>Null if the constraints cut out no such set.</summary>
    public static FeasibleSet? Recognize(ModelData model)
    {
        var recognizer = new SetRecognizer(model.Variables);
        lock (model.Graph)
        {
            foreach (var constraint in model.Constraints)
            {
                if (SeparableQuadratic.Of(model.Graph, constraint.Excess) is not { } form)
                {
                    return null;
                }

                recognizer.Add(new LinearPiece(form, constraint.IsEquality));
            }
        }

        return recognizer.Assemble();
    }

    private static FeasibleSet? Shape(Group group, double[] lower, double[] upper)
    {
        if (!group.Cuts.TrueForAll(cut => cut.Form.IsLinear))
        {
            return group.Cuts is [{ IsEquality: false } only] ? Ball(only.Form, lower, upper) : null;
        }

        if (group.Cuts.Count > 1)
        {
            return lower.Length > LargestPolyhedron
                ? null
                : new PolyhedronSet(lower, upper, [.. group.Cuts.ConvertAll(group.Row)]);
        }

        var row = group.Row(group.Cuts[0]);
        double total = row.Upper / row.Coefficients[0];
        bool isSimplex = group.Cuts[0].IsEquality && total > 0;
        for (int k = 0; k < lower.Length; k++)
        {
            isSimplex &= row.Coefficients[k] == row.Coefficients[0] && lower[k] == 0 && upper[k] >= total;
        }

        return isSimplex ? new SimplexSet(lower.Length, total) : new SlicedBox(lower, upper, row);
    }

    /// <summary>A ball, if the squares have one positive weight and no bound cuts into it.</summary>
    private static BallSet? Ball(SeparableQuadratic form, double[] lower, double[] upper)
    {
        double weight = form.Terms[0].Square;
        if (weight <= 0 || !form.Terms.TrueForAll(term => Math.Abs(term.Square - weight) <= SameWeight * weight))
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

    private void Add(LinearPiece cut)
    {
        var terms = cut.Form.Terms;
        if (terms is [{ Square: 0 } only])
        {
            TightenBound(only, cut);
        }
        else if (terms.Count > 0)
        {
            cuts.Add(cut);
            foreach (var term in terms)
            {
                leaders[Leader(term.Variable)] = Leader(terms[0].Variable);
            }
        }
    }

    /// <summary>A linear constraint on one variable is a bound.</summary>
    private void TightenBound(SeparableQuadratic.Term term, LinearPiece cut)
    {
        int i = term.Variable;
        double limit = Math.Clamp(-cut.Form.Constant / term.Linear, lower[i], upper[i]);
        if (term.Linear > 0 || cut.IsEquality)
        {
            upper[i] = limit;
        }

        if (term.Linear < 0 || cut.IsEquality)
        {
            lower[i] = limit;
        }
    }

    private int Leader(int i)
    {
        while (leaders[i] != i)
        {
            leaders[i] = leaders[leaders[i]];
            i = leaders[i];
        }

        return i;
    }

    private FeasibleSet? Assemble()
    {
        if (cuts.Count == 0)
        {
            return new BoxSet(lower, upper);
        }

        var parts = new List<ProductSet.Part>();
        foreach (var group in Groups())
        {
            int[] indices = [.. group.Variables];
            if (Shape(group, Entries(lower, indices), Entries(upper, indices)) is not { } shape)
            {
                return null;
            }

            parts.Add(new(indices, shape));
        }

        return parts is [var only] && only.Indices.Length == lower.Length
            ? only.Set
            : new ProductSet(lower, upper, [.. parts]);

        static double[] Entries(double[] all, int[] indices) => Array.ConvertAll(indices, i => all[i]);
    }

    private IEnumerable<Group> Groups()
    {
        var groups = new Group?[lower.Length];
        foreach (var cut in cuts)
        {
            var group = groups[Leader(cut.Form.Terms[0].Variable)] ??= new Group([], []);
            group.Cuts.Add(cut);
        }

        for (int i = 0; i < lower.Length; i++)
        {
            groups[Leader(i)]?.Variables.Add(i);
        }

        return groups.OfType<Group>();
    }

    private sealed record LinearPiece(SeparableQuadratic Form, bool IsEquality);

    /// <summary>Constraints that share variables, and those variables in rising order.</summary>
    private sealed record Group(List<LinearPiece> Cuts, List<int> Variables)
    {
        public LinearRow Row(LinearPiece cut)
        {
            var coefficients = new double[Variables.Count];
            foreach (var term in cut.Form.Terms)
            {
                coefficients[Variables.BinarySearch(term.Variable)] = term.Linear;
            }

            double limit = -cut.Form.Constant;
            return new(coefficients, cut.IsEquality ? limit : double.NegativeInfinity, limit);
        }
    }
}
