using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Equilibria.Learning.Adapters;

/// <summary>
/// Puts our weights into ML.NET's own model types, so that a saved model loads, and exports to ONNX, without
/// Equilibria. Their constructors are internal. So a stock gradient trainer takes three steps of length one, on the
/// rows w, 0 and 0, under a loss whose derivatives are −1, +1 and −bias in turn. The first step sets the weights to w,
/// and the three together set the bias.
/// </summary>
internal static class StockModels
{
    /// <summary>The last of the weights is the bias.</summary>
    public static BinaryPredictionTransformer<LinearBinaryModelParameters> Binary(
        MLContext context,
        float[] weights,
        string label,
        string features
    )
    {
        var rows = Rows(weights, features)
            .Add(label, BooleanDataViewType.Instance, (int _, ref bool value) => value = true);
        var model = BinaryTrainer(context, label, features, weights[^1]).Fit(rows);
        Verify(model.Model, weights);
        return model;
    }

    public static RegressionPredictionTransformer<LinearRegressionModelParameters> Regression(
        MLContext context,
        float[] weights,
        string label,
        string features
    )
    {
        var model = RegressionTrainer(context, label, features, weights[^1])
            .Fit(Rows(weights, features).AddNumbers(label, _ => 0));
        Verify(model.Model, weights);
        return model;
    }

    public static SgdNonCalibratedTrainer BinaryTrainer(
        MLContext context,
        string label,
        string features,
        float bias = 0
    ) =>
        context.BinaryClassification.Trainers.SgdNonCalibrated(
            new SgdNonCalibratedTrainer.Options
            {
                LabelColumnName = label,
                FeatureColumnName = features,
                LossFunction = new Script(bias),
                LearningRate = 1,
                L2Regularization = 0,
                NumberOfIterations = 1,
                NumberOfThreads = 1,
                Shuffle = false,
            }
        );

    public static OnlineGradientDescentTrainer RegressionTrainer(
        MLContext context,
        string label,
        string features,
        float bias = 0
    ) =>
        context.Regression.Trainers.OnlineGradientDescent(
            new OnlineGradientDescentTrainer.Options
            {
                LabelColumnName = label,
                FeatureColumnName = features,
                LossFunction = new Script(bias),
                LearningRate = 1,
                DecreaseLearningRate = false,
                Averaged = false,
                L2Regularization = 0,
                NumberOfIterations = 1,
                Shuffle = false,
            }
        );

    private static MemoryView Rows(float[] weights, string features)
    {
        int size = weights.Length - 1;
        VBuffer<float> first = new(size, weights[..^1]);
        VBuffer<float> zeros = new(size, 0, null, null);
        return new MemoryView(3).AddVectors(features, size, (int row, ref VBuffer<float> value) =>
            (row == 0 ? first : zeros).CopyTo(ref value)
        );
    }

    /// <summary>
    /// The route leans on details of ML.NET. If a later version changes them, that must be an error and not another
    /// model.
    /// </summary>
    private static void Verify(LinearModelParameters model, float[] weights)
    {
        if (model.Bias != weights[^1] || !model.Weights.SequenceEqual(weights[..^1]))
        {
            throw new InvalidOperationException("This version of ML.NET did not take the trained weights as they are.");
        }
    }

    private sealed class Script(float bias) : IClassificationLoss, IRegressionLoss
    {
        private int step;

        public float Derivative(float output, float label) =>
            step++ switch
            {
                0 => -1,
                1 => 1,
                _ => -bias,
            };

        /// <summary>The trainers skip a row whose loss is zero.</summary>
        public double Loss(float output, float label) => 1;
    }
}
