using Equilibria.Data;
using Equilibria.Learning;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Files;
using Equilibria.Tests.Support;
using Microsoft.ML;
using Microsoft.ML.Data;
using Xunit;

namespace Equilibria.Tests.Learning.Training;

/// <summary>SSMD on data that is hard for it: nearly separable, with a few rows much longer than the rest.</summary>
public class MirrorTests
{
    private const int Size = 30;

    [Theory]
    [InlineData(false, false, 600, 1e-3, 0.1)]
    [InlineData(false, false, 5000, 1e-3, 2)]
    [InlineData(false, true, 600, 1e-3, 1)]
    [InlineData(true, false, 400, 1e-2, 1)]
    [InlineData(true, true, 400, 1e-2, 1)]
    [InlineData(true, false, 20_000, 1e-2, 3)]
    public void TheProvenGapIsNearTheTrueOne(bool streaming, bool regression, int rows, double tolerance, double noise)
    {
        var data = Rows(rows, noise, regression);
        double optimum = Fit(data, regression, new() { Tolerance = 1e-6, MaximumEpochs = 100_000 }).Objective;
        var fit = Fit(
            data,
            regression,
            new()
            {
                Method = SvmMethod.Ssmd,
                Streaming = streaming,
                Tolerance = tolerance,
            }
        );
        double truth = fit.Objective / optimum - 1;

        Assert.True(fit.Converged, fit.Advice);
        Assert.InRange(fit.Gap, truth, 5 * truth);
    }

    [Fact]
    public void StreamingProvesTheDefaultToleranceOnRealData()
    {
        var read = new TrainRequest
        {
            File = Repository.File("datasets/breast-cancer/wdbc.csv"),
            Label = "diagnosis",
        }.Read(FileSource.Disk, default);
        float[][] rows = [.. read.Store.Rows.Select(row => row.AsSpan().ToArray())];
        var data = new MemoryView(rows.Length)
            .AddVectors("Features", read.Size, (int row, ref VBuffer<float> x) => x = new(read.Size, rows[row]))
            .Add("Label", BooleanDataViewType.Instance, (int row, ref bool label) =>
                label = read.Targets.ClassOfRow[row] == 1
            );
        double optimum = Fit(data, regression: false, new() { Tolerance = 1e-6 }).Objective;
        var fit = Fit(data, regression: false, new() { Streaming = true });

        Assert.True(fit.Converged, fit.Advice);
        Assert.InRange(fit.Gap / (fit.Objective / optimum - 1), 1, 5);
    }

    private static SvmFit Fit(IDataView data, bool regression, SvmOptions options) =>
        new ViewFitter(data, options, new(catalog: null), regression ? FitTask.Regression : FitTask.Binary).Fit().Fit;

    private static MemoryView Rows(int count, double noise, bool regression)
    {
        var random = new RandomSequence(count);
        var features = new float[count][];
        var labels = new float[count];
        for (int i = 0; i < count; i++)
        {
            double length = i % 50 == 0 ? 5 : 1;
            features[i] = [.. Enumerable.Range(0, Size).Select(_ => (float)(length * random.NextNormal()))];
            labels[i] = (float)(features[i][..9].Sum() + noise * random.NextNormal());
        }

        var view = new MemoryView(count).AddVectors("Features", Size, (int row, ref VBuffer<float> x) =>
            x = new(Size, features[row])
        );
        return regression
            ? view.AddNumbers("Label", row => labels[row])
            : view.Add("Label", BooleanDataViewType.Instance, (int row, ref bool label) => label = labels[row] > 0);
    }
}
