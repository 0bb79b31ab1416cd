using Equilibria.Data;
using Equilibria.Learning.Files.Formats;

namespace Equilibria.Learning.Files.Features;

internal enum Role
{
    /// <summary>A feature, whose kind its cells must show.</summary>
    Unstated,
    Label,
    Weight,
    Ignored,
    Category,
    Text,
}

/// <summary>What the options make of each column of a training table.</summary>
internal sealed class ColumnRoles
{
    private static readonly string[] LabelNames = ["label", "class", "target", "y"];

    private readonly Table table;
    private readonly Role[] roles;

    public ColumnRoles(Table table, TrainRequest request)
    {
        this.table = table;
        roles = new Role[table.Columns];
        Assign(request.Ignore, Role.Ignored);
        Assign(request.Text, Role.Text);
        Assign(request.Weight is null ? null : [request.Weight], Role.Weight);
        Label = request.Label is null ? UsualLabel() : TableRows.Find(table, request.Label);
        Assign(Label, Role.Label);
        foreach (string name in request.Categorical ?? [])
        {
            int column = TableRows.Find(table, name);
            if (column == Label && !request.Regression)
            {
                LabelsAreCodes = true;
            }
            else
            {
                Assign(column, Role.Category);
            }
        }
    }

    public int Label { get; }

    public bool LabelsAreCodes { get; }

    /// <summary>The column of weights, or −1.</summary>
    public int Weight => Array.IndexOf(roles, Role.Weight);

    public Role this[int column] => roles[column];

    /// <summary>Of the columns that have no other role, one with a label's usual name, or else the last.</summary>
    private int UsualLabel()
    {
        int last = Array.LastIndexOf(roles, Role.Unstated);
        if (last < 0)
        {
            throw new InputException(table.Path, "the options leave no column for the label");
        }

        return LabelNames
            .Select(name => TableRows.Heading(table, name))
            .FirstOrDefault(column => column >= 0 && roles[column] == Role.Unstated, last);
    }

    private void Assign(string[]? names, Role role)
    {
        foreach (string name in names ?? [])
        {
            Assign(TableRows.Find(table, name), role);
        }
    }

    private void Assign(int column, Role role)
    {
        if (roles[column] != Role.Unstated && roles[column] != role)
        {
            throw new InputException(
                table.Path,
                $"the options give the column '{table.Names[column]}' two roles: "
                    + $"{roles[column]} and {role}".ToLowerInvariant()
            );
        }

        roles[column] = role;
    }
}
