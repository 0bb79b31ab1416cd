using System.Runtime.InteropServices;
using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Sets;
using static System.FormattableString;

namespace Equilibria.Formats;

/// <summary>Writes an <see cref="MpsProgram"/> as a model with one player.</summary>
internal sealed class MpsModel(MpsProgram program, ModelBuilder builder)
{
    /// <summary>
    /// A row with a range has two multipliers. That of the end which the range gives has this after its name.
    /// </summary>
    private const string RangeSuffix = ".range";

    private readonly List<int> terms = [];
    private int[] variables = [];

    /// <summary>For each column, whether it is decided after the draw; null for one stage.</summary>
    public bool[]? IsRecourse { get; init; }

    /// <summary>What stands in place of some of the program's numbers.</summary>
    public Dictionary<MpsTarget, Expr> Random { get; init; } = [];

    private Graph Graph => builder.Graph;

    private ILookup<int, MpsTarget> RandomCoefficients =>
        field ??= Random.Keys.Where(target => target.Part == MpsPart.Coefficient).ToLookup(target => target.Row);

    public static bool IsMpsFile(string path) => FileSource.ExtensionOf(path) is ".MPS" or ".QPS";

    public static ModelBuilder Load(FileSource files, string path) =>
        new MpsModel(MpsReader.Read(MpsReader.ReadText(files, path)), new ModelBuilder()).Build();

    public ModelBuilder Build()
    {
        builder.Warnings.AddRange(program.Warnings);
        var planner = builder.Planner();
        variables = Indices.Select(program.Columns.Count, AddVariable);
        foreach (int row in Indices.Where(program.Rows.Count, row => program.Rows[row].Type != RowType.Free))
        {
            AddConstraints(row);
        }

        if (program.Maximizes)
        {
            planner.Maximize(Objective());
        }
        else
        {
            planner.Minimize(Objective());
        }

        return builder;
    }

    /// <summary>By the format's convention, the objective's right side is its constant term negated.</summary>
    private Expr Objective()
    {
        if (program.Objective is not { } row)
        {
            return 0;
        }

        int number = program.Rows.IndexOf(row);
        return Activity(row, number) - (RandomAt(MpsPart.RightSide, number, -1) ?? row.RightSide ?? 0);
    }

    private Expr? RandomAt(MpsPart part, int row, int column) =>
        Random.Count > 0 && Random.TryGetValue(new(part, row, column), out var value) ? value : null;

    private void MoveTo(Place place)
    {
        Graph.Origin = Graph.Places.Count;
        Graph.Places.Add(place);
    }

    private int AddVariable(int number)
    {
        var column = program.Columns[number];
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
        if (IsRecourse?[number] != true)
        {
            return builder.AddVariable(column.Name, lower, column.Upper, start: null, owner: null).NodeIn(Graph);
        }

        var fixedAt = RandomAt(MpsPart.Fixed, -1, number);
        var least = fixedAt ?? RandomAt(MpsPart.Lower, -1, number) ?? lower;
        var most = fixedAt ?? RandomAt(MpsPart.Upper, -1, number) ?? column.Upper;
        return builder.AddRecourse(column.Name, least, most, start: null, owner: null).NodeIn(Graph);
    }

    private Expr Activity(MpsRow row, int number)
    {
        MoveTo(row.Place);
        terms.Clear();
        foreach (var (column, value) in row.Entries)
        {
            if (RandomAt(MpsPart.Coefficient, number, column) is null)
            {
                terms.Add(Graph.Scale(value, variables[column]));
            }
        }

        foreach (var target in Random.Count > 0 ? RandomCoefficients[number] : [])
        {
            terms.Add(Graph.Multiply(Random[target].NodeIn(Graph), variables[target.Column]));
        }

        foreach (var (first, second, value) in row.Products)
        {
            terms.Add(Graph.Scale(value, Graph.Multiply(variables[first], variables[second])));
        }

        return new(Graph, Graph.Sum(CollectionsMarshal.AsSpan(terms)));
    }

    /// <summary>
    /// A range R reaches from the right side b to b − |R| in an L row, b + |R| in a G row, and b + R in an E row. A
    /// random range in an E row has the sign of the core file's.
    /// </summary>
    private void AddConstraints(int number)
    {
        var row = program.Rows[number];
        var activity = Activity(row, number);
        var right = RandomAt(MpsPart.RightSide, number, -1) ?? row.RightSide ?? 0;
        var range = RandomAt(MpsPart.Range, number, -1)
            ?? row.Range
            ?? (row.Type == RowType.Equal ? 0 : double.PositiveInfinity);
        bool isUpperLimit = row.Type == RowType.AtMost || (row.Type == RowType.Equal && row.Range < 0);
        bool limitsNothing = row.Type != RowType.Equal && row.Range is null && isUpperLimit == right.Value > 0;
        if (double.IsInfinity(right.Value) && !limitsNothing)
        {
            throw row.Place.Error($"the row {row.Name} has an infinite right side, which no point can meet");
        }

        if (range is { IsConstant: true, Value: 0 })
        {
            builder.AddConstraint(row.Name, activity.EqualTo(right), owner: null);
            return;
        }

        builder.AddConstraint(row.Name, isUpperLimit ? activity <= right : activity >= right, owner: null);
        if (double.IsFinite(range.Value))
        {
            var otherEnd = isUpperLimit ? activity >= right - Expr.Abs(range) : activity <= right + Expr.Abs(range);
            builder.AddConstraint(row.Name + RangeSuffix, otherEnd, owner: null);
        }
    }
}
