using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Equilibria.Learning.Adapters;

/// <summary>The trainer that ML.NET's one-versus-all calls for each class.</summary>
internal sealed class ClassTrainer(SvmOptions options, TrainerHost host)
    : ITrainerEstimator<BinaryPredictionTransformer<LinearBinaryModelParameters>, LinearBinaryModelParameters>
{
    /// <summary>The score of a class without rows, which must lose to every other.</summary>
    private const float Never = -1e30f;

    private readonly MLContext context = new(seed: 1);

    /// <summary>One-versus-all asks for its first class twice in a row.</summary>
    private Answer? latest;

    public TrainerInfo Info => Stock.Info;

    private SgdNonCalibratedTrainer Stock =>
        StockModels.BinaryTrainer(context, options.LabelColumnName, options.FeatureColumnName);

    public BinaryPredictionTransformer<LinearBinaryModelParameters> Fit(IDataView input)
    {
        var fitter = new ViewFitter(input, options, host, FitTask.OneClass);
        var answer = latest is { } known && known.Digest == fitter.Digest ? known : new(fitter.Digest, Train(fitter));
        latest = answer;
        return StockModels.Binary(context, answer.Weights, options.LabelColumnName, options.FeatureColumnName);
    }

    public SchemaShape GetOutputSchema(SchemaShape inputSchema) => Stock.GetOutputSchema(inputSchema);

    private float[] Train(ViewFitter fitter)
    {
        if (fitter.OnlyLabel is not { } isOnlyClass)
        {
            return fitter.Fit().Weights;
        }

        host.Warn(isOnlyClass ? "All rows are of one class." : "A class has no rows, and will never be predicted.");
        return [.. new float[fitter.Features], isOnlyClass ? 1 : Never];
    }

    private sealed record Answer(long Digest, float[] Weights);
}
