using System.Runtime.CompilerServices;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Runtime;
using Microsoft.ML.Transforms;
using Microsoft.ML.Transforms.Text;

namespace Equilibria.Learning.Files.Features;

/// <summary>
/// The stock transforms that turn a table's columns into features. Missing numbers become their column's mean, numbers
/// are standardized if asked, and each category or word gets a feature of its own, whatever its case.
/// </summary>
internal sealed class Featurizer
{
    /// <summary>The pipeline's own columns start with the mark of a comment, as no heading does.</summary>
    private const string Numbers = "#numbers";

    /// <summary>ML.NET's work on a vector's means grows with the square of its length.</summary>
    private const int NumbersInGroup = 128;

    private const string EncodedPrefix = "#.";

    private const MissingValueReplacingEstimator.ReplacementMode Mean = MissingValueReplacingEstimator
        .ReplacementMode
        .Mean;

    private readonly MLContext context = new(seed: 1);
    private readonly FeatureColumn[] columns;
    private readonly (string Name, FeatureColumn[] Columns)[] groups;
    private readonly TransformerChain<ColumnConcatenatingTransformer> fitted;
    private readonly Dictionary<string, Vocabulary> vocabularies = [];
    private readonly bool keepsCase;
    private readonly IDataView encoded;

    /// <summary>
    /// Schemas of many columns are slow. So the transforms are fitted on numbers that are already in vectors, and only
    /// a saved model gets the steps that gather them.
    /// </summary>
    public Featurizer(int rows, FeatureColumn[] columns, bool scale, bool keepsCase)
    {
        this.columns = columns;
        this.keepsCase = keepsCase;
        var numeric = columns.Where(column => column.Kind == FeatureKind.Number);
        groups =
        [
            .. numeric
                .Chunk(NumbersInGroup)
                .Select((group, k) => (FormattableString.Invariant($"{Numbers}{k}"), group)),
        ];
        var others = Array.FindAll(columns, column => column.Kind != FeatureKind.Number);
        var view = FeatureColumn.View(rows, others);
        IEstimator<ITransformer> pipeline = new EstimatorChain<ITransformer>();
        foreach (var (name, group) in groups)
        {
            view.AddVectors(name, group.Length, (int row, ref VBuffer<float> value) => Gather(group, row, ref value));
        }

        if (groups.Length > 0)
        {
            pipeline = pipeline.Append(Standardize(scale));
        }

        foreach (var kind in others.GroupBy(column => column.Kind))
        {
            pipeline = pipeline.Append(Encode(kind.Key, [.. kind]));
        }

        string[] parts = [.. groups.Select(group => group.Name), .. others.Select(column => Encoded(column.Name))];
        fitted = pipeline.Append(context.Transforms.Concatenate(ModelFile.Features, parts)).Fit(view);
        encoded = fitted.Transform(view);
        Sharing = new SharedWeights(Features().Select(feature => feature.Slots));
    }

    public SharedWeights Sharing { get; }

    /// <summary>The pipeline's column of features for one of the table's that is not a plain number.</summary>
    public static string Encoded(string name) => EncodedPrefix + name;

    /// <summary>The features of the training rows.</summary>
    public RowStore Load() => Sharing.Merge(new ExampleReader(encoded, ModelFile.Features).Load());

    public string[] FeatureNames() => [.. Features().Select(feature => feature.Name)];

    /// <summary>The transforms from the table's own columns on, and those columns.</summary>
    public (ITransformer Pipeline, DataViewSchema Input) Whole()
    {
        var input = FeatureColumn.View(rows: 0, columns);
        var gathering = groups.Select(group =>
        {
            string[] names = Array.ConvertAll(group.Columns, column => column.Name);
            return context.Transforms.Concatenate(group.Name, names).Fit(input);
        });
        return (new TransformerChain<ITransformer>([.. gathering, fitted]), input.Schema);
    }

    /// <summary>The catalog offers this for one column at a time, and a chain of thousands takes minutes.</summary>
    [UnsafeAccessor(UnsafeAccessorKind.Constructor)]
    private static extern TextNormalizingEstimator Normalizer(
        IHostEnvironment environment,
        TextNormalizingEstimator.CaseMode caseMode,
        bool keepDiacritics,
        bool keepPunctuations,
        bool keepNumbers,
        (string Output, string Input)[] columns
    );

    private static void Gather(FeatureColumn[] numeric, int row, ref VBuffer<float> value)
    {
        var editor = VBufferEditor.Create(ref value, numeric.Length);
        for (int k = 0; k < numeric.Length; k++)
        {
            editor.Values[k] = (float)numeric[k].Numbers[row];
        }

        value = editor.Commit();
    }

    /// <summary>In the order of the pipeline's slots.</summary>
    private IEnumerable<(string Name, int Slots)> Features()
    {
        var numbers = groups.SelectMany(group => group.Columns);
        return numbers.Concat(columns.Where(column => column.Kind != FeatureKind.Number)).SelectMany(FeaturesOf);
    }

    private IEnumerable<(string Name, int Slots)> FeaturesOf(FeatureColumn column) =>
        column.Kind switch
        {
            FeatureKind.Text => vocabularies[column.Name]
                .Words.Select(word => ($"{column.Name}.{word.Word}", word.Spellings)),
            FeatureKind.Category => DataViews
                .SlotNames(encoded.Schema[Encoded(column.Name)])!
                .Select(value => ($"{column.Name}.{value}", 1)),
            _ => [(column.Name, 1)],
        };

    private IEstimator<ITransformer> Standardize(bool scale)
    {
        InputOutputColumnPair[] vectors = [.. groups.Select(group => new InputOutputColumnPair(group.Name))];
        var filled = context.Transforms.ReplaceMissingValues(vectors, Mean);
        return scale ? filled.Append(context.Transforms.NormalizeMeanVariance(vectors, fixZero: false)) : filled;
    }

    /// <summary>Columns of one kind share each transform that takes several, and so each pass over the rows.</summary>
    private IEstimator<ITransformer> Encode(FeatureKind kind, FeatureColumn[] alike)
    {
        var transforms = context.Transforms;
        string[] names = Array.ConvertAll(alike, column => column.Name);
        InputOutputColumnPair[] outputs = [.. names.Select(name => new InputOutputColumnPair(Encoded(name)))];
        if (kind == FeatureKind.PreciseNumber)
        {
            return transforms
                .ReplaceMissingValues([.. names.Select(name => new InputOutputColumnPair(Encoded(name), name))], Mean)
                .Append(transforms.NormalizeMeanVariance(outputs, fixZero: false))
                .Append(transforms.Conversion.ConvertType(outputs, DataKind.Single));
        }

        IEstimator<ITransformer> steps = Normalizer(
            context,
            keepsCase ? TextNormalizingEstimator.CaseMode.None : TextNormalizingEstimator.CaseMode.Lower,
            keepDiacritics: true,
            keepPunctuations: true,
            keepNumbers: true,
            [.. names.Select(name => (Encoded(name), name))]
        );
        if (kind == FeatureKind.Category)
        {
            return steps.Append(
                transforms.Categorical.OneHotEncoding(outputs, maximumNumberOfKeys: RowStore.MostFeatures)
            );
        }

        return alike.Aggregate(steps, (before, column) => before.Append(CountWords(column)));
    }

    /// <summary>The counts are scaled to length one, so that a long text weighs no more than a short one.</summary>
    private EstimatorChain<LpNormNormalizingTransformer> CountWords(FeatureColumn column)
    {
        var vocabulary = new Vocabulary(column.Texts);
        vocabularies[column.Name] = vocabulary;
        string[] spellings = [.. vocabulary.Spellings];
        string name = Encoded(column.Name);
        var known = new MemoryView(spellings.Length).AddText(name, row => spellings[row]);
        var transforms = context.Transforms;
        return transforms
            .Text.TokenizeIntoWords(name, separators: Vocabulary.Breaks)
            .Append(
                transforms.Conversion.MapValueToKey(name, maximumNumberOfKeys: RowStore.MostFeatures, keyData: known)
            )
            .Append(transforms.Conversion.MapKeyToVector(name, outputCountVector: true))
            .Append(transforms.NormalizeLpNorm(name));
    }
}
