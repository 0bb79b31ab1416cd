using Equilibria.Learning.Assessment;
using Equilibria.Learning.Training;
using Microsoft.ML;

namespace Equilibria.Learning.Files.Features;

/// <summary>A training file as rows of features and targets, with what turns raw data into those features.</summary>
internal sealed class TrainingData
{
    public required RowStore Store { get; init; }

    /// <summary>The length of the feature vector.</summary>
    public required int Size { get; init; }

    public required Targets Targets { get; init; }

    /// <summary>Each row's weight, which is positive. Null if they are all the same.</summary>
    public double[]? Weights { get; init; }

    public required Func<int, string> FeatureName { get; init; }

    public required Manifest Manifest { get; init; }

    /// <summary>How the file was read, in words.</summary>
    public required string Description { get; init; }

    public required List<string> Warnings { get; init; }

    /// <summary>For a table.</summary>
    public Featurizer? Featurizer { get; init; }

    /// <summary>For LIBSVM data.</summary>
    public UnitScaling? Scaling { get; init; }

    public int Features => Manifest is { Columns: null, UsesIndexZero: false } ? Size - 1 : Size;

    /// <summary>The model's file, for weights on these rows.</summary>
    public byte[] Save(List<float[]> weights, Calibration? calibration)
    {
        var raw = weights.ConvertAll(machine =>
            Scaling?.Unscale(machine) ?? Featurizer?.Sharing.Spread(machine) ?? machine
        );
        if (!raw.TrueForAll(machine => Array.TrueForAll(machine, float.IsFinite)))
        {
            throw new InputException("a feature is too close to zero for its weight to be stored; rescale it");
        }

        var whole = Featurizer?.Whole();
        var manifest = Manifest with { Classes = Targets.Classes, Calibration = calibration };
        return ModelFile.Save(
            new MLContext(seed: 1),
            whole?.Pipeline,
            whole?.Input ?? ModelFile.RawInput(Size),
            raw,
            manifest
        );
    }
}
