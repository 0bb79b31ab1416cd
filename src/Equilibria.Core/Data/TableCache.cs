namespace Equilibria.Data;

/// <summary>
/// The tables that models read, each read once however many models are built from them, as in a sweep. One caller at a
/// time.
/// </summary>
internal sealed class TableCache(FileSource files)
{
    private readonly Dictionary<Table, ScenarioTable> scenarios = [];
    private readonly Dictionary<Table, Grid> grids = [];

    public FileSource Files => files;

    /// <summary>By path: those with a header, and those of parameters.</summary>
    public Dictionary<string, Table> Tables { get; init; } = [];

    public Dictionary<string, Table> ValueTables { get; init; } = [];

    /// <summary>Those that have been read, in the order of their paths.</summary>
    public IEnumerable<Table> All =>
        Tables.Concat(ValueTables).OrderBy(entry => entry.Key, StringComparer.Ordinal).Select(entry => entry.Value);

    /// <summary>A table with a header.</summary>
    public Table TableAt(string path) => Once(Tables, path, () => Table.LoadForModel(files, path, Header.Required));

    /// <summary>A parameter's table, which need not have one.</summary>
    public Table ValuesAt(string path) =>
        Once(ValueTables, path, () => Table.LoadForModel(files, path, Header.Optional));

    public ScenarioTable ScenariosOf(Table table) => Once(scenarios, table, () => ScenarioTable.Of(table));

    /// <summary>A parameter's values, which may be infinite.</summary>
    public Grid GridOf(Table table) => Once(grids, table, () => Grid.From(table, allowInfinity: true));

    private static T Once<TKey, T>(Dictionary<TKey, T> known, TKey key, Func<T> read)
        where TKey : notnull
    {
        if (!known.TryGetValue(key, out var value))
        {
            value = read();
            known[key] = value;
        }

        return value;
    }
}
