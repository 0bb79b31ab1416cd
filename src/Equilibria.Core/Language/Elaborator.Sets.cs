using Equilibria.Data;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <content>Gives sets and tables their members.</content>
internal sealed partial class Elaborator
{
    private IndexSet Members(Statement statement)
    {
        // A lone range or another set's name stands for that set. The set's own name is a label.
        if (
            statement.Values is [var only]
            && (only as NameSyntax)?.Name != statement.Name
            && evaluator.Set(only) is { } whole
        )
        {
            if (only is not (RangeSyntax or NameSyntax { IsBare: true }))
            {
                symbols.AddLabels(whole, isListed: false);
            }

            return whole;
        }

        var set = new IndexSet();
        foreach (var item in statement.Values)
        {
            if (item is NameSyntax { IsBare: true } name)
            {
                WarnIfSet(name, statement);
                AddMember(set, Member.Labelled(name.Name), item);
            }
            else if (evaluator.Set(item) is { } part)
            {
                for (int k = 0; k < part.Count; k++)
                {
                    AddMember(set, part[k], item);
                }
            }
            else
            {
                AddMember(set, evaluator.Index(item), item);
            }
        }

        symbols.AddLabels(set, isListed: true);
        return set;
    }

    private void WarnIfSet(NameSyntax name, Statement statement)
    {
        if (name.Name != statement.Name && symbols.Find(name.Name)?.Keyword.DeclaresMembers() == true)
        {
            evaluator.Warn(
                statement,
                $"'{name.Name}' is one label in this list, and not the members of that set; join sets with 'union'"
            );
        }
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
    }

    private void DeclareTable(Symbol symbol, Statement statement)
    {
        var table = inputs.TableFor(statement.Name) ?? Read(statement.File!, tables.TableAt);
        int? key = statement.Column is { } heading ? Headings.Find(table.Names, heading, table.Path) : null;
        if (key < 0)
        {
            throw evaluator.Error(statement, Headings.NoSuchColumn(table.Names, statement.Column!, table.Path));
        }

        symbol.Table = new KeyedTable(table, key);
        symbol.Set = symbol.Table.Keys;
        symbols.AddLabels(symbol.Set, isListed: true);
    }

    /// <summary>Once the model has read all that it will.</summary>
    private void WarnOfIgnoredIds()
    {
        foreach (var symbol in symbols.All)
        {
            if (symbol.Table is { HasIgnoredIds: true, Table.Names: [var first, ..] })
            {
                evaluator.Warn(
                    symbol.Declarations[0],
                    $"the rows of '{symbol.Name}' are numbered 1, 2, …, and not by their first column; "
                        + $"to use that, add ', key = \"{first}\"'"
                );
            }
        }
    }
}
