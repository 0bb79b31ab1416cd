using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

/// <content>Gives each declared name its members or its entries.</content>
internal sealed partial class Elaborator
{
    private void Declare(Symbol symbol)
    {
        foreach (var statement in symbol.Declarations)
        {
            switch (statement.Keyword)
            {
                case Keyword.Set:
                    symbol.Set = Members(statement);
                    break;
                case Keyword.Table:
                    DeclareTable(symbol, statement.File!);
                    break;
                case Keyword.Param when statement.File is not null || statement.Values.Count > 1:
                    DeclareListed(symbol, statement);
                    break;
                default:
                    DeclareEntries(symbol, statement);
                    break;
            }
        }
    }

    private void DeclareEntries(Symbol symbol, Statement statement)
    {
        var rows = statement.File is null ? null : Read(statement.File, tables.ScenariosAt);
        walker.EachEntry(statement, (player, indices) => Add(symbol, statement, indices, NewEntry(player, indices)));

        Entry NewEntry(Player? player, Member[] indices) =>
            statement.Keyword switch
            {
                Keyword.Var => new Entry { Value = Variable(statement, player, indices) },
                Keyword.Random when rows is not null => new Entry { Row = model.AddRows(rows, statement.Weight) },
                Keyword.Random => new Entry { Value = model.AddRandom(Law(statement)) },
                Keyword.Param when Override(statement) is { } value => new Entry { Value = value },
                _ => new Entry { Definition = statement, Bindings = scope.Visible.ToArray() },
            };
    }

    private double? Override(Statement param) =>
        overrides is not null && overrides.TryGetValue(param.Name, out double value) ? value : null;

    private void Add(Symbol symbol, Statement statement, Member[] indices, Entry entry)
    {
        if (!symbol.Entries.Add(indices, entry))
        {
            throw evaluator.Error(statement, $"{Member.Key(statement.Name, indices)} is declared twice");
        }
    }

    private Expr Variable(Statement statement, Player? player, Member[] indices)
    {
        double lower = statement.Lower is null
            ? double.NegativeInfinity
            : evaluator.Constant(statement.Lower, "a bound");
        double upper = statement.Upper is null
            ? double.PositiveInfinity
            : evaluator.Constant(statement.Upper, "a bound");
        double? start = statement.StartValue is null ? null : evaluator.Constant(statement.StartValue, "a start");
        evaluator.Mark(statement);
        return model.AddVariable(Member.Key(statement.Name, indices), lower, upper, start, player);
    }

    private Distribution Law(Statement statement)
    {
        double[] parameters = Constants(statement, "a distribution's parameter");
        evaluator.Mark(statement);
        return laws.Make(statement.Kind, parameters);
    }

    private double[] Constants(Statement statement, string what)
    {
        var values = new double[statement.Values.Count];
        for (int k = 0; k < values.Length; k++)
        {
            values[k] = evaluator.Constant(statement.Values[k], what);
        }

        return values;
    }

    private IndexSet Members(Statement statement)
    {
        // A lone range or another set's name stands for that set. The set's own name is a label.
        if (
            statement.Values is [var only]
            && (only as NameSyntax)?.Name != statement.Name
            && evaluator.Set(only) is { } whole
        )
        {
            return whole;
        }

        var set = new IndexSet();
        foreach (var item in statement.Values)
        {
            if (item is RangeSyntax && evaluator.Set(item) is { } range)
            {
                for (int k = 0; k < range.Count; k++)
                {
                    AddMember(set, range[k], item);
                }
            }
            else
            {
                AddMember(
                    set,
                    item is NameSyntax { IsBare: true } name ? Member.Labelled(name.Name) : evaluator.Index(item),
                    item
                );
            }
        }

        return set;
    }

    private void AddMember(IndexSet set, Member member, Syntax at)
    {
        if (!set.Add(member))
        {
            throw evaluator.Error(at, $"{member} is in this set twice");
        }

        if (set.Count > Limits.Entries)
        {
            throw evaluator.TooManyMembers(at);
        }

        if (member.Label is not null)
        {
            symbols.Labels.Add(member.Label);
        }
    }

    private void DeclareTable(Symbol symbol, TextSyntax file)
    {
        var table = Read(file, tables.TableAt);
        symbol.Table = table;
        symbol.Set = table.IsNumeric(0) ? new IndexSet(1, table.Rows) : RowLabels(table);
    }

    private IndexSet RowLabels(Table table)
    {
        var set = new IndexSet();
        for (int row = 0; row < table.Rows; row++)
        {
            string label = table.Text(row, 0).ToString();
            if (label == "")
            {
                throw table.Error(row, 0, "this row has no label");
            }

            if (!set.Add(Member.Labelled(label)))
            {
                throw table.Error(
                    row,
                    0,
                    $"the label '{label}' is used twice, but the first column must tell the rows apart"
                );
            }

            symbols.Labels.Add(label);
        }

        return set;
    }

    /// <summary>A param whose values are listed, in the model or in a file.</summary>
    private void DeclareListed(Symbol symbol, Statement statement)
    {
        var keys = new List<Member[]>();
        walker.EachEntry(statement, (_, indices) => keys.Add([.. indices]));
        var grid = statement.File is null ? null : Read(statement.File, tables.GridAt);
        int given = grid?.Values.Length ?? statement.Values.Count;
        if (given != keys.Count)
        {
            string noun = keys.Count == 1 ? "entry" : "entries";
            string where = grid is null ? "" : $" in {statement.File!.Value}";
            throw evaluator.Error(
                statement,
                Invariant($"'{statement.Name}' has {keys.Count} {noun}, but {given} values are given{where}")
            );
        }

        evaluator.Mark(statement);
        double[] values = grid is null
            ? Constants(statement, "a param")
            : GridLayout.Arrange(grid, keys, statement.File!.Value);
        for (int k = 0; k < keys.Count; k++)
        {
            Add(symbol, statement, keys[k], new Entry { Value = Override(statement) ?? values[k] });
        }
    }

    /// <summary>A file that cannot be opened is a mistake at the place that names it.</summary>
    private T Read<T>(TextSyntax file, Func<string, T> read)
    {
        try
        {
            return read(tables.Files.Resolve(source.Path, file.Value));
        }
        catch (InputException error) when (error.Line == 0)
        {
            throw evaluator.Error(file, error.Message);
        }
    }
}
