using Equilibria.Learning;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Examples;

/// <summary>The SVM as an ordinary ML.NET trainer: will it be a wet day?</summary>
internal static class SvmExample
{
    public static bool Run()
    {
        var ml = new MLContext(seed: 1);
        var days = ml.Data.LoadFromTextFile(
            Path.Combine(AppContext.BaseDirectory, "datasets/weather/seattle-weather.csv"),
            [new("Rain", DataKind.Single, 1), new("Features", DataKind.Single, 2, 4)],
            separatorChar: ',',
            hasHeader: true
        );
        var split = ml.Data.TrainTestSplit(days, testFraction: 0.3);

        var svm = ml.BinaryClassification.Trainers.Svm(new SvmOptions { L2Regularization = 1e-3 });
        var model = ml
            .Transforms.Expression("Label", "rain => rain > 0", "Rain")
            .Append(ml.Transforms.NormalizeMeanVariance("Features", fixZero: false))
            .Append(svm)
            .Append(ml.BinaryClassification.Calibrators.Platt())
            .Fit(split.TrainSet);

        var metrics = ml.BinaryClassification.Evaluate(model.Transform(split.TestSet));
        Console.WriteLine(
            $"accuracy {metrics.Accuracy:P1}, AUC {metrics.AreaUnderRocCurve:F3}, proven gap {svm.LastFit!.Gap:E1}"
        );
        return svm.LastFit.Converged && metrics.AreaUnderRocCurve > 0.8;
    }
}
