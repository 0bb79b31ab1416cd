using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>A model's names. Each is declared when it is first used, so the order of statements is free.</summary>
internal sealed class SymbolTable(SourceText source, Scope scope, Action<Symbol> declare)
{
    private readonly Dictionary<string, Symbol> symbols = [];

    /// <summary>The labels of the sets and tables that have been declared so far.</summary>
    private readonly HashSet<string> labels = [];

    /// <summary>
    /// Those that are known only from tables' cells. Such a label gives way to a declared name that is spelt the same.
    /// </summary>
    private readonly HashSet<string> labelsOfCells = [];

    public IEnumerable<Symbol> All => symbols.Values;

    public IEnumerable<string> Names => symbols.Keys;

    public Symbol? Find(string name) => symbols.GetValueOrDefault(name);

    public void Register(Statement statement)
    {
        if (Find(statement.Name) is not { } symbol)
        {
            symbols[statement.Name] = new Symbol(statement);
            return;
        }

        bool isAnotherPart =
            symbol.Keyword == statement.Keyword
            && symbol.IndexCount > 0
            && statement.Indices.Count == symbol.IndexCount;
        if (!isAnotherPart)
        {
            int line = source.LineOf(symbol.Declarations[0].Start);
            throw source.Error(statement.Start, Invariant($"'{statement.Name}' is already declared on line {line}"));
        }

        symbol.Declarations.Add(statement);
    }

    /// <summary>The symbol that a name refers to, declared.</summary>
    public Symbol Resolve(NameSyntax name)
    {
        var symbol = Find(name.Name) ?? throw source.Error(name.Start, WhyUnknown(name.Name));
        if (symbol.Started && !symbol.Declared)
        {
            throw source.Error(name.Start, scope.Cycle(name.Name));
        }

        Declare(symbol);
        return symbol;
    }

    /// <summary>The entry of a symbol at some indices.</summary>
    public Entry EntryOf(NameSyntax name, Symbol symbol, ReadOnlySpan<Member> indices)
    {
        if (symbol.Entries.Find(indices) is { } entry)
        {
            return entry;
        }

        if (symbol.IndexCount == indices.Length)
        {
            throw source.Error(name.Start, $"'{name.Name}' has no entry {Member.Key(name.Name, indices)}");
        }

        string noun = symbol.IndexCount == 1 ? "index" : "indices";
        throw source.Error(
            name.Start,
            Invariant($"'{name.Name}' takes {symbol.IndexCount} {noun}, but has {indices.Length} here")
        );
    }

    public void Declare(Symbol symbol)
    {
        if (symbol.Started)
        {
            return;
        }

        symbol.Started = true;
        scope.Enter(symbol.Name);
        declare(symbol);
        scope.Leave();
        symbol.Declared = true;
    }

    /// <summary>Declares every set and table, so that all labels are known.</summary>
    public void DeclareMembers()
    {
        foreach (var symbol in symbols.Values)
        {
            if (symbol.Keyword.DeclaresMembers())
            {
                Declare(symbol);
            }
        }
    }

    public void AddLabels(IndexSet set, bool isListed)
    {
        for (int k = 0; k < set.Count && !set.IsRange; k++)
        {
            if (set[k].Label is { } label)
            {
                (isListed ? labels : labelsOfCells).Add(label);
            }
        }
    }

    /// <summary>Whether a set lists the label, or a table has it as a key.</summary>
    public bool IsListedLabel(string label) => labels.Contains(label);

    public bool IsLabel(string name)
    {
        if (labels.Contains(name) || symbols.ContainsKey(name))
        {
            return labels.Contains(name);
        }

        DeclareMembers();
        if (
            !labels.Contains(name)
            && !labelsOfCells.Contains(name)
            && All.Any(symbol => symbol.Table?.HasCell(name) == true)
        )
        {
            labelsOfCells.Add(name);
        }

        return labels.Contains(name) || labelsOfCells.Contains(name);
    }

    private string WhyUnknown(string name)
    {
        if (labels.Contains(name))
        {
            return $"'{name}' is a member of a set, not a number";
        }

        var indices = scope.Visible.ToArray().Select(binding => binding.Name).OfType<string>();
        return $"'{name}' is not declared{Spelling.Suggest(name, Names.Concat(labels).Concat(indices))}";
    }
}
