using Equilibria.Data;
using Equilibria.Language;
using Equilibria.Modeling;

namespace Equilibria.Problems;

/// <summary>A model's text with all that it has read or was given, as plain data that needs no file.</summary>
/// <param name="Name">The name of its file, without the folder.</param>
/// <param name="Text">Its text.</param>
/// <param name="Scalars">The values that were set, by key.</param>
/// <param name="Indexed">The indexed parameters that were replaced whole.</param>
/// <param name="Supplied">The tables that were given from memory, by the model's names.</param>
/// <param name="Tables">The files of tables, by their paths as the model writes them.</param>
/// <param name="ValueTables">The files of parameters, likewise.</param>
internal sealed record StoredModel(
    string Name,
    string Text,
    Dictionary<string, double> Scalars,
    Dictionary<string, SuppliedValues> Indexed,
    Dictionary<string, StoredTable> Supplied,
    Dictionary<string, StoredTable> Tables,
    Dictionary<string, StoredTable> ValueTables
)
{
    public static StoredModel Of(ModelSource source)
    {
        string folder = Path.GetDirectoryName(source.Source.Path) is { Length: > 0 } name
            ? Path.TrimEndingDirectorySeparator(name) + Path.DirectorySeparatorChar
            : "";
        lock (source.Tables)
        {
            return new(
                Path.GetFileName(source.Source.Path),
                source.Source.Text,
                source.Inputs.Scalars?.ToDictionary() ?? [],
                source.Inputs.Indexed,
                Stored(source.Inputs.Tables, prefix: ""),
                Stored(source.Tables.Tables, folder),
                Stored(source.Tables.ValueTables, folder)
            );
        }
    }

    public Model ToModel() =>
        Model.Build(
            new SourceText(Name, Text),
            new TableCache(new NoFiles()) { Tables = Restored(Tables), ValueTables = Restored(ValueTables) },
            new SuppliedInputs(Scalars) { Indexed = Indexed, Tables = Restored(Supplied) }
        );

    private static Dictionary<string, StoredTable> Stored(Dictionary<string, Table> tables, string prefix) =>
        tables.ToDictionary(
            entry => entry.Key.StartsWith(prefix, StringComparison.Ordinal) ? entry.Key[prefix.Length..] : entry.Key,
            entry => entry.Value.ToStored()
        );

    private static Dictionary<string, Table> Restored(Dictionary<string, StoredTable> tables) =>
        tables.ToDictionary(entry => entry.Key, entry => Table.Restored(entry.Value, entry.Key));

    /// <summary>A stored model may come from anyone, so it reads nothing from the disk.</summary>
    private sealed class NoFiles : FileSource
    {
        public override Stream OpenStored(string path) =>
            throw new InputException(path, "this table was not stored with the model");
    }
}
