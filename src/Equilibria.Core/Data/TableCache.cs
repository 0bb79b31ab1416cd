namespace Equilibria.Data;

/// <summary>
/// The tables that models read, each read once however many models are built from them, as in a sweep. One caller at a
/// time.
/// </summary>
internal sealed class TableCache(FileSource files)
{
    private readonly Dictionary<string, Table> tables = [];
    private readonly Dictionary<string, ScenarioTable> scenarios = [];
    private readonly Dictionary<string, Grid> grids = [];

    public FileSource Files => files;

    /// <summary>A table with a header.</summary>
    public Table TableAt(string path) => Once(tables, path, () => Table.Load(files, path, Header.Required));

    public ScenarioTable ScenariosAt(string path) => Once(scenarios, path, () => ScenarioTable.Of(TableAt(path)));

    /// <summary>A parameter's values, which may be infinite.</summary>
    public Grid GridAt(string path) =>
        Once(grids, path, () => Grid.From(Table.Load(files, path, Header.Optional), allowInfinity: true));

    private static T Once<T>(Dictionary<string, T> known, string path, Func<T> read)
        where T : class
    {
        if (!known.TryGetValue(path, out var value))
        {
            value = read();
            known[path] = value;
        }

        return value;
    }
}
