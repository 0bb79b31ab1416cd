using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary><content>Gives each declared name its members or its entries.</content></summary>
internal sealed partial class Elaborator
{
    private void Declare(Symbol symbol)
    {
        if (inputs.Indexed.TryGetValue(symbol.Name, out var supplied))
        {
            DeclareSupplied(symbol, supplied);
            return;
        }

        foreach (var statement in symbol.Declarations)
        {
            switch (statement.Keyword)
            {
                case Keyword.Set:
                    symbol.Set = Members(statement);
                    break;
                case Keyword.Table:
                    DeclareTable(symbol, statement);
                    break;
                case Keyword.Random when statement.Kind.Text == "mvnormal":
                    DeclareCorrelated(symbol, statement);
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
        var rows = statement.File is null
            ? null
            : tables.ScenariosOf(inputs.TableFor(statement.Name) ?? Read(statement.File, tables.TableAt));
        walker.EachEntry(statement, (player, indices) => Add(symbol, statement, indices, NewEntry(player, indices)));

        Entry NewEntry(Player? player, Member[] indices) =>
            statement.Keyword switch
            {
                Keyword.Var => new Entry { Value = Variable(statement, player, indices) },
                Keyword.Recourse => new Entry { Value = Recourse(statement, player, indices) },
                Keyword.Market => new Entry { Value = model.AddPrice(Member.Key(statement.Name, indices)) },
                Keyword.Random when rows is not null => new Entry
                {
                    Row = model.AddRows(Member.Key(statement.Name, indices), rows, statement.Column),
                },
                Keyword.Random => new Entry
                {
                    Value = model.NameDraw(Member.Key(statement.Name, indices), model.AddRandom(Law(statement))),
                },

                _ => new Entry { Definition = statement, Bindings = scope.Visible.ToArray() },
            };
    }

    private void Add(Symbol symbol, Statement statement, Member[] indices, Entry entry)
    {
        if (
            !symbol.Entries.Add(
                indices,
                statement.Keyword == Keyword.Param ? AsSupplied(symbol, indices, entry) : entry
            )
        )
        {
            throw evaluator.Error(statement, $"{Member.Key(statement.Name, indices)} is declared twice");
        }
    }

    private Expr Variable(Statement statement, Player? player, Member[] indices)
    {
        var lower = statement.Lower is null ? double.NegativeInfinity : evaluator.Data(statement.Lower, "a bound");
        var upper = statement.Upper is null ? double.PositiveInfinity : evaluator.Data(statement.Upper, "a bound");
        double? start = StartOf(statement);
        evaluator.Mark(statement);
        return model.AddVariableWithin(Member.Key(statement.Name, indices), lower, upper, start, player);
    }

    private double? StartOf(Statement statement) =>
        statement.StartValue is null ? null : model.Parameters.Present(evaluator.Data(statement.StartValue, "a start"));

    private Expr Recourse(Statement statement, Player? player, Member[] indices)
    {
        var lower = statement.Lower is null ? double.NegativeInfinity : evaluator.Value(statement.Lower);
        var upper = statement.Upper is null ? double.PositiveInfinity : evaluator.Value(statement.Upper);
        double? start = StartOf(statement);
        evaluator.Mark(statement);
        return model.AddRecourse(Member.Key(statement.Name, indices), lower, upper, start, player);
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
