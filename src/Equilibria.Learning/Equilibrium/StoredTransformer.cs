using System.Text.Json;
using Equilibria.Data;
using Equilibria.Estimation;
using Equilibria.Problems;
using Microsoft.ML;
using Microsoft.ML.Runtime;

[assembly: LoadableClass(
    typeof(Equilibria.Learning.EquilibriumTransformer),
    typeof(Equilibria.Learning.Equilibrium.StoredTransformer),
    null,
    typeof(SignatureLoadModel),
    "Equilibrium",
    Equilibria.Learning.Equilibrium.StoredTransformer.LoaderName
)]

namespace Equilibria.Learning.Equilibrium;

/// <summary>
/// An <see cref="EquilibriumTransformer"/> inside an ML.NET model file: one JSON document, with the model's text and
/// tables.
/// </summary>
internal sealed record StoredTransformer(
    int Format,
    StoredModel Model,
    string[] Keys,
    Slot[] Inputs,
    EquilibriumOptions Options,
    string? Fit
)
{
    /// <summary>What ML.NET finds the loader by.</summary>
    public const string LoaderName = "EquilibriaModel";

    private const int PresentFormat = 1;
    private const string Entry = "Equilibrium.json";

    /// <summary>ML.NET's own header never changes, since the document has a format of its own.</summary>
    private static VersionInfo Header =>
        new(
            modelSignature: "EQUILIBR",
            verWrittenCur: 1,
            verReadableCur: 1,
            verWeCanReadBack: 1,
            loaderSignature: LoaderName,
            loaderAssemblyName: typeof(StoredTransformer).Assembly.GetName().Name
        );

    public static void Save(RowModel model, FitResult? fit, ModelSaveContext context)
    {
        var stored = new StoredTransformer(
            PresentFormat,
            StoredModel.Of(model.Source),
            model.Keys,
            model.Inputs,
            model.Options,
            fit?.ToJson()
        );
        context.CheckAtModel();
        context.SetVersionInfo(Header);
        context.SaveTextStream(Entry, writer => writer.Write(JsonSerializer.Serialize(stored, Json.CompactRecords)));
    }

    /// <summary>ML.NET calls this by its name.</summary>
    internal static EquilibriumTransformer Create(IHostEnvironment environment, ModelLoadContext context)
    {
        context.CheckAtModel(Header);
        string json = "null";
        context.TryLoadTextStream(Entry, reader => json = reader.ReadToEnd());
        var document = JsonElement.Parse(json);
        if (document.GetProperty("format").GetInt32() > PresentFormat)
        {
            throw new InputException("this equilibrium model was saved by a later version of Equilibria");
        }

        var stored = document.Deserialize<StoredTransformer>(Json.CompactRecords)!;
        var model = new RowModel(
            stored.Model.ToModel().Compile(),
            stored.Keys,
            stored.Inputs,
            stored.Options,
            new(environment, EquilibriumTransformer.LogName)
        );
        return new(model, stored.Fit is null ? null : FitJson.Read(JsonElement.Parse(stored.Fit)));
    }
}
