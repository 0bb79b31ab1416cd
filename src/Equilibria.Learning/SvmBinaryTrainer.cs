using Equilibria.Learning.Adapters;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Equilibria.Learning;

/// <summary>
/// Trains a linear classifier on the hinge loss. The result is ML.NET's own linear model, whose score is not a
/// probability: append a calibrator for one.
/// </summary>
public sealed class SvmBinaryTrainer
    : ITrainerEstimator<BinaryPredictionTransformer<LinearBinaryModelParameters>, LinearBinaryModelParameters>
{
    private readonly MLContext context = new(seed: 1);
    private readonly SvmOptions options;
    private readonly TrainerHost host;

    internal SvmBinaryTrainer(SvmOptions options, TrainerHost host)
    {
        this.options = options.Checked();
        this.host = host;
    }

    /// <inheritdoc/>
    public TrainerInfo Info => Stock.Info;

    /// <summary>What the latest fit proved; null before the first.</summary>
    public SvmFit? LastFit { get; private set; }

    private SgdNonCalibratedTrainer Stock =>
        StockModels.BinaryTrainer(context, options.LabelColumnName, options.FeatureColumnName);

    /// <inheritdoc/>
    /// <exception cref="InputException">
    /// A column is missing or of the wrong type, a value is not finite, or there are not two classes.
    /// </exception>
    public BinaryPredictionTransformer<LinearBinaryModelParameters> Fit(IDataView input)
    {
        (float[] weights, LastFit) = new ViewFitter(input, options, host, FitTask.Binary).Fit();
        return StockModels.Binary(context, weights, options.LabelColumnName, options.FeatureColumnName);
    }

    /// <inheritdoc/>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        var output = Stock.GetOutputSchema(inputSchema);
        ViewFitter.RequireWeights(inputSchema, options);
        return output;
    }
}
