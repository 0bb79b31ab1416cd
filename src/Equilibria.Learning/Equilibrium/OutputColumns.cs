using Equilibria.Batches;
using Equilibria.Data;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Equilibrium;

/// <summary>One column that an equilibrium adds.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Type">Its type.</param>
/// <param name="Number">Its value in a row that has an answer; null for the status.</param>
internal sealed record OutputColumn(string Name, DataViewType Type, Func<RowSolution, double?>? Number);

/// <summary>
/// The columns that a model adds: its status, its figures with intervals where it is sampled, and perhaps a score.
/// </summary>
internal sealed class OutputColumns
{
    public const string ScoreName = "Score";
    private const string StatusName = "status";

    public OutputColumns(Problem problem, EquilibriumOptions options)
    {
        var all = Figure.AllOf(problem.Model);
        var shown = Figure.Select(all, options.Only);
        var score = options.Score is null ? null : ScoreOf(all, options.Score);
        Figures = score is null ? shown : [.. shown.Union([score])];

        // Without a prefix, a figure of a parameter's name would hide that input.
        string prefix = options.Prefix ?? "";
        string[] names = RowsCsv.NamesOf(
            shown,
            [StatusName, .. prefix == "" ? ColumnMatch.SourceOf(problem).Entries.Keys : Enumerable.Empty<string>()]
        );
        var type = options.UsesDoubles ? NumberDataViewType.Double : NumberDataViewType.Single;
        All = [new(prefix + StatusName, TextDataViewType.Instance, Number: null)];
        foreach (var (k, name) in names.Index())
        {
            string[] three = RowsCsv.WithInterval(prefix + name);
            All.Add(new(three[0], type, row => row.Values[k]));
            All.AddRange(
                problem.IsSampled
                    ?
                    [
                        new(three[1], type, row => row.EstimateOf(k).Low),
                        new(three[2], type, row => row.EstimateOf(k).High),
                    ]
                    : []
            );
        }

        int scored = Array.IndexOf(Figures, score);
        All.AddRange(score is null ? [] : [new(ScoreName, NumberDataViewType.Single, row => row.Values[scored])]);
    }

    /// <summary>What is wanted of each solution.</summary>
    public Figure[] Figures { get; }

    public List<OutputColumn> All { get; }

    public DataViewSchema After(DataViewSchema input)
    {
        var builder = new DataViewSchema.Builder();
        builder.AddColumns(input);
        All.ForEach(column => builder.AddColumn(column.Name, column.Type));
        return builder.ToSchema();
    }

    /// <summary></summary>
    /// <exception cref="InputException">A column that the options name is missing.</exception>
    public SchemaShape After(SchemaShape input, IEnumerable<string> needed)
    {
        ArgumentNullException.ThrowIfNull(input);
        string[] present = [.. input.Select(column => column.Name)];
        if (needed.Except(present).FirstOrDefault() is { } missing)
        {
            throw new InputException(Headings.NoSuchColumn(present, missing, "the data"));
        }

        var added = All.Select(column => new SchemaShape.Column(
            column.Name,
            SchemaShape.Column.VectorKind.Scalar,
            column.Type,
            isKey: false
        ));
        return new(input.ExceptBy(All.Select(column => column.Name), column => column.Name).Concat(added));
    }

    private static Figure ScoreOf(Figure[] all, string name)
    {
        var named = Figure.Select(all, [name]);
        return named.DistinctBy(figure => figure.Key).Count() == 1
            ? named.MinBy(figure => figure.Kind is FigureKind.Multiplier or FigureKind.Objective)!
            : throw new InputException(
                $"the score is one number, but '{name}' has {Spelling.List([.. named.Select(figure => figure.Key)])}"
            );
    }
}
