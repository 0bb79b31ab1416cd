namespace Equilibria.Learning.Files.Features;

internal enum FeatureKind
{
    Number,

    /// <summary>Numbers that single precision would blur unless they are centred first, such as Unix times.</summary>
    PreciseNumber,
    Category,
    Text,
}

/// <summary>One input of a pipeline. It has numbers or texts, by its kind.</summary>
internal sealed record FeatureColumn(string Name, FeatureKind Kind, double[] Numbers, string[] Texts)
{
    public bool HasNoTerm =>
        Kind switch
        {
            FeatureKind.Category => Array.TrueForAll(Texts, text => text.Length == 0),
            FeatureKind.Text => !Array.Exists(Texts, Vocabulary.HasWord),
            _ => false,
        };

    public static FeatureColumn Of(string name, FeatureKind kind, double[] numbers) => new(name, kind, numbers, []);

    public static FeatureColumn Of(string name, FeatureKind kind, string[] texts) => new(name, kind, [], texts);

    public static Adapters.MemoryView View(int rows, IEnumerable<FeatureColumn> columns)
    {
        var view = new Adapters.MemoryView(rows);
        foreach (var column in columns)
        {
            _ = column.Kind switch
            {
                FeatureKind.Number => view.AddNumbers(column.Name, row => (float)column.Numbers[row]),
                FeatureKind.PreciseNumber => view.AddDoubles(column.Name, row => column.Numbers[row]),
                _ => view.AddText(column.Name, row => column.Texts[row]),
            };
        }

        return view;
    }
}
