using Equilibria.Modeling;

namespace Equilibria;

/// <summary>The row of a <see cref="ScenarioTable"/> that a sample draws.</summary>
public sealed class ScenarioRow
{
    private readonly ModelBuilder model;
    private readonly string name;
    private readonly ScenarioTable table;
    private readonly int draw;
    private readonly Dictionary<string, Expr> cells = [];

    internal ScenarioRow(ModelBuilder model, string name, ScenarioTable table, int draw)
    {
        this.model = model;
        this.name = name;
        this.table = table;
        this.draw = draw;
    }

    /// <summary>The row's cell in a column. Case, spaces and underscores in the name do not matter.</summary>
    /// <exception cref="InputException">There is no such column, or it holds something other than numbers.</exception>
    public Expr this[string column]
    {
        get
        {
            if (!cells.TryGetValue(column, out var cell))
            {
                var graph = model.Graph;
                graph.Columns.Add(table.Column(column));
                graph.ColumnNames[graph.Columns.Count - 1] = column;
                cell = new Expr(graph, graph.Cell(draw, graph.Columns.Count - 1));
                cells[column] = model.NameDraw($"{name}.{column}", cell);
            }

            return cell;
        }
    }
}
