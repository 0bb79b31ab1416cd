namespace Equilibria.Language;

/// <summary>A declared name: a set, table, parameter, random quantity, definition or variable.</summary>
internal sealed class Symbol(Statement first)
{
    /// <summary>An indexed name may be declared in parts, such as a recursion and its start.</summary>
    public List<Statement> Declarations { get; } = [first];

    public EntryTable Entries { get; } = new();

    /// <summary>The members of a set, or the keys of a table's rows.</summary>
    public IndexSet? Set { get; set; }

    public KeyedTable? Table { get; set; }

    public bool Started { get; set; }

    public bool Declared { get; set; }

    public string Name => first.Name;

    public Keyword Keyword => first.Keyword;

    public int IndexCount => first.Indices.Count;

    public bool IsScalarParam => Keyword == Keyword.Param && IndexCount == 0;
}
