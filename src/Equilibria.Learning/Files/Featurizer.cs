using System.Runtime.CompilerServices;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Runtime;
using Microsoft.ML.Transforms;
using Microsoft.ML.Transforms.Text;

namespace Equilibria.Learning.Files;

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

    private static readonly char[] WordBreaks = [.. " \t\n\u00A0.,;:!?\"()[]{}<>/\\|*=_…“”«»"];

    private readonly MLContext context = new(seed: 1);
    private readonly FeatureColumn[] columns;
    private readonly (string Name, FeatureColumn[] Columns)[] groups;
    private readonly TransformerChain<ColumnConcatenatingTransformer> fitted;

    private readonly bool keepsCase;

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
            pipeline = pipeline.Append(Encode(kind.Key, [.. kind.Select(column => column.Name)]));
        }

        string[] parts = [.. groups.Select(group => group.Name), .. others.Select(column => Encoded(column.Name))];
        fitted = pipeline.Append(context.Transforms.Concatenate(ModelFile.Features, parts)).Fit(view);
        Features = fitted.Transform(view);
    }

    /// <summary>The training rows, with their column of features.</summary>
    public IDataView Features { get; }

    /// <summary>The pipeline's column of features for one of the table's that is not a plain number.</summary>
    public static string Encoded(string name) => EncodedPrefix + name;

    public string[] FeatureNames()
    {
        List<string> names = [.. groups.SelectMany(group => group.Columns).Select(column => column.Name)];
        foreach (var column in columns.Where(column => column.Kind != FeatureKind.Number))
        {
            string[]? slots = DataViews.SlotNames(Features.Schema[Encoded(column.Name)]);
            names.AddRange(slots?.Select(slot => $"{column.Name}.{slot}") ?? [column.Name]);
        }

        return [.. names];
    }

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

    private IEstimator<ITransformer> Standardize(bool scale)
    {
        InputOutputColumnPair[] vectors = [.. groups.Select(group => new InputOutputColumnPair(group.Name))];
        var filled = context.Transforms.ReplaceMissingValues(vectors, Mean);
        return scale ? filled.Append(context.Transforms.NormalizeMeanVariance(vectors, fixZero: false)) : filled;
    }

    /// <summary>Columns of one kind share each transform that takes several, and so each pass over the rows.</summary>
    private IEstimator<ITransformer> Encode(FeatureKind kind, string[] names)
    {
        var transforms = context.Transforms;
        InputOutputColumnPair[] encoded = [.. names.Select(name => new InputOutputColumnPair(Encoded(name)))];
        if (kind == FeatureKind.PreciseNumber)
        {
            return transforms
                .ReplaceMissingValues([.. names.Select(name => new InputOutputColumnPair(Encoded(name), name))], Mean)
                .Append(transforms.NormalizeMeanVariance(encoded, fixZero: false))
                .Append(transforms.Conversion.ConvertType(encoded, DataKind.Single));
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
                transforms.Categorical.OneHotEncoding(encoded, maximumNumberOfKeys: RowStore.MostFeatures)
            );
        }

        // The counts of the words, as a vector of length one, so that a long text weighs no more than a short one.
        foreach (string column in names.Select(Encoded))
        {
            steps = steps
                .Append(transforms.Text.TokenizeIntoWords(column, separators: WordBreaks))
                .Append(transforms.Conversion.MapValueToKey(column, maximumNumberOfKeys: RowStore.MostFeatures))
                .Append(transforms.Conversion.MapKeyToVector(column, outputCountVector: true))
                .Append(transforms.NormalizeLpNorm(column));
        }

        return steps;
    }
}
