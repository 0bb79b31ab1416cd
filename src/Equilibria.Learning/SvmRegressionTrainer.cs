using Equilibria.Learning.Adapters;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Equilibria.Learning;

/// <summary>Trains a linear regression on the ε-insensitive loss. The result is ML.NET's own linear model.</summary>
public sealed class SvmRegressionTrainer
    : ITrainerEstimator<
        RegressionPredictionTransformer<LinearRegressionModelParameters>,
        LinearRegressionModelParameters
    >
{
    private readonly MLContext context = new(seed: 1);
    private readonly SvmOptions options;
    private readonly TrainerHost host;

    internal SvmRegressionTrainer(SvmOptions options, TrainerHost host)
    {
        this.options = options.Checked();
        this.host = host;
    }

    /// <inheritdoc/>
    public TrainerInfo Info => Stock.Info;

    /// <summary>What the latest fit proved; null before the first.</summary>
    public SvmFit? LastFit { get; private set; }

    private OnlineGradientDescentTrainer Stock =>
        StockModels.RegressionTrainer(context, options.LabelColumnName, options.FeatureColumnName);

    /// <inheritdoc/>
    /// <exception cref="InputException">
    /// A column is missing or of the wrong type, a value is not finite, or there are no rows.
    /// </exception>
    public RegressionPredictionTransformer<LinearRegressionModelParameters> Fit(IDataView input)
    {
        (float[] weights, LastFit) = new ViewFitter(input, options, host, FitTask.Regression).Fit();
        return StockModels.Regression(context, weights, options.LabelColumnName, options.FeatureColumnName);
    }

    /// <inheritdoc/>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        var output = Stock.GetOutputSchema(inputSchema);
        ViewFitter.RequireWeights(inputSchema, options);
        return output;
    }
}
