using Equilibria.Data;

namespace Equilibria.Modeling.Language;

/// <summary>A declared name: a set, table, parameter, random quantity, definition or variable.</summary>
internal sealed class Symbol(Statement first)
{
    public readonly List<Statement> Declarations = [first];
    public readonly EntryTable Entries = new();
    public IndexSet? Set;
    public Table? Table;
    public readonly Dictionary<string, int> Columns = [];
    public bool Started,
        Declared;

    public string Name => Declarations[0].Name;

    public string Keyword => Declarations[0].Keyword;
}
