using System.Runtime.InteropServices;
using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Sets;
using static System.FormattableString;

namespace Equilibria.Formats;

/// <summary>Writes an <see cref="MpsProgram"/> as a model with one player.</summary>
internal sealed class MpsModel(MpsProgram program)
{
    /// <summary>A row with a range has two multipliers. That of the end which the range gives has this after its name.</summary>
    private const string RangeSuffix = ".range";

    private readonly ModelBuilder builder = new();
    private readonly List<int> terms = [];
    private int[] variables = [];

    private Graph Graph => builder.Graph;

    public static bool IsMpsFile(string path) => FileSource.ExtensionOf(path) is ".MPS" or ".QPS";

    public static ModelBuilder Load(FileSource files, string path) =>
        new MpsModel(MpsReader.Read(MpsReader.ReadText(files, path))).Build();

    private ModelBuilder Build()
    {
        builder.Warnings.AddRange(program.Warnings);
        var planner = builder.Planner();
        variables = [.. program.Columns.ConvertAll(AddVariable)];
        foreach (var row in program.Rows.FindAll(row => row.Type != RowType.Free))
        {
            AddConstraints(row);
        }

        var objective = new Expr(Graph, Objective());
        if (program.Maximizes)
        {
            planner.Maximize(objective);
        }
        else
        {
            planner.Minimize(objective);
        }

        return builder;
    }

    /// <summary>By the format's convention, the objective's right side is its constant term negated.</summary>
    private int Objective() =>
        program.Objective is { } row ? Graph.Subtract(Activity(row), Graph.Constant(row.RightSide ?? 0)) : Graph.Zero;

    private void MoveTo(Place place)
    {
        Graph.Origin = Graph.Places.Count;
        Graph.Places.Add(place);
    }

    private int AddVariable(MpsColumn column)
    {
        double lower = column.Lower ?? 0;
        if (column.Lower is null && column.Upper < 0)
        {
            lower = double.NegativeInfinity;
            builder.Warnings.Add(
                $"{column.Place.Where}: {column.Name} has a negative upper bound and no lower one, so it is not bounded below"
            );
        }

        if (!BoxSet.LeavesAValue(lower, column.Upper))
        {
            throw column.Place.Error(
                Invariant($"the bounds [{lower}, {column.Upper}] of {column.Name} leave it no value")
            );
        }

        MoveTo(column.Place);
        return builder.AddVariable(column.Name, lower, column.Upper, start: null, owner: null).NodeIn(Graph);
    }

    private int Activity(MpsRow row)
    {
        MoveTo(row.Place);
        terms.Clear();
        foreach (var (column, value) in row.Entries)
        {
            terms.Add(Graph.Scale(value, variables[column]));
        }

        foreach (var (first, second, value) in row.Products)
        {
            terms.Add(Graph.Scale(value, Graph.Multiply(variables[first], variables[second])));
        }

        return Graph.Sum(CollectionsMarshal.AsSpan(terms));
    }

    /// <summary>A range R reaches from the right side b to b − |R| in an L row, b + |R| in a G row, and b + R in an E row.</summary>
    private void AddConstraints(MpsRow row)
    {
        var activity = new Expr(Graph, Activity(row));
        double right = row.RightSide ?? 0;
        double range = row.Range ?? (row.Type == RowType.Equal ? 0 : double.PositiveInfinity);
        bool isUpperLimit = row.Type == RowType.AtMost || (row.Type == RowType.Equal && range < 0);
        bool limitsNothing = row.Type != RowType.Equal && row.Range is null && isUpperLimit == right > 0;
        if (double.IsInfinity(right) && !limitsNothing)
        {
            throw row.Place.Error($"the row {row.Name} has an infinite right side, which no point can meet");
        }

        if (range == 0)
        {
            builder.AddConstraint(row.Name, activity.EqualTo(right), owner: null);
            return;
        }

        builder.AddConstraint(row.Name, isUpperLimit ? activity <= right : activity >= right, owner: null);
        if (double.IsFinite(range))
        {
            var otherEnd = isUpperLimit ? activity >= right - Math.Abs(range) : activity <= right + Math.Abs(range);
            builder.AddConstraint(row.Name + RangeSuffix, otherEnd, owner: null);
        }
    }
}
