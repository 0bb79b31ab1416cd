using Equilibria.Learning.Assessment;
using Equilibria.Learning.Files.Features;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;
using static Equilibria.Tests.Support.Trained;

namespace Equilibria.Tests.Learning.Assessment;

public class AssessmentTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void NoiseThatIsLearntByHeartValidatesAtChance(bool tune)
    {
        string text = Rows(null, 120, (i, random) =>
            $"{string.Join(',', Enumerable.Range(0, 300).Select(_ => (int)(100 * random.NextNormal())))},{i % 2}"
        );
        using var model = new Trained(text, request => request with { Tune = tune });

        Assert.InRange(model.Summary.At("accuracy"), 0.9, 1);
        Assert.InRange(0.5, model.Validation.At("low"), model.Validation.At("high"));
    }

    [Fact]
    public void AWarmStartedPathGivesWhatEachLambdaGivesAlone()
    {
        string text = Rows(null, 150, (i, random) => $"{i % 9},{random.NextNormal()},{i % 9 + random.NextNormal()}");
        using var tuned = new Trained(text, request => request with { Regression = true, Tune = true });
        var path = tuned.Result.Validation.Path;

        Assert.Equal(path.MaxBy(point => point.Figure).Lambda, tuned.Summary.At("lambda"));
        foreach (var (lambda, figure) in path.Where((_, step) => step % 3 == 1))
        {
            using var alone = new Trained(text, request => request with { Regression = true, Lambda = lambda });
            Near(alone.Validation.At("r2"), figure, 0.02);
        }
    }

    [Fact]
    public void FoldsSurviveAClassOfOneRowAndCanBeTurnedOff()
    {
        const string Text = "x,y\n1,a\n2,a\n3,a\n9,b\n";
        using var folded = new Trained(Text);
        using var plain = new Trained(Text, request => request with { Folds = 0 });

        Assert.Equal(0.75, folded.Validation.At("accuracy"));
        Assert.False(plain.Summary.TryGetProperty("validation", out _));
        Assert.Equal(plain.Result.Weights, folded.Result.Weights);
    }

    [Fact]
    public void WilsonsIntervalIsNewcombesExample()
    {
        // 81 of 263, from Newcombe (1998), Statistics in Medicine 17, table II.
        var targets = new Targets(["a", "b"], [.. Enumerable.Range(0, 263).Select(i => i < 81 ? 0 : 1)], []);
        var accuracy = Quality.Of(targets, null, new([new double[263]]));

        Near([0.2553, 0.3662], [accuracy.Low.Value, accuracy.High.Value], 1e-4);
    }

    [Fact]
    public void TheIntervalOfRSquaredCovers()
    {
        int covered = Enumerable
            .Range(1, 1000)
            .Count(seed =>
            {
                var random = new RandomSequence(seed);
                double[] scores = [.. Enumerable.Range(0, 100).Select(_ => 2 * random.NextNormal())];
                var r2 = Quality.Of(
                    Targets.Of([.. scores.Select(score => score + random.NextNormal())]),
                    null,
                    new([scores])
                );
                return r2.Low <= 0.8 && r2.High >= 0.8;
            });

        Assert.InRange(covered, 925, 975);
    }

    [Theory]
    [InlineData(1, 1.5, -1)]
    [InlineData(3, 2, 0)]
    public void CalibrationFindsTheLawThatDrewTheClasses(int machines, double slope, double intercept)
    {
        var random = new RandomSequence(1);
        double[] Draw() => [.. Enumerable.Range(0, 10_000).Select(_ => random.NextNormal())];
        var scores = new Scores([.. Enumerable.Range(0, machines).Select(_ => Draw())]);

        // The largest of some logits plus Gumbel noise has the softmax's law.
        int[] classes =
        [
            .. Enumerable
                .Range(0, 10_000)
                .Select(row =>
                {
                    double[] logits =
                        machines == 1
                            ? [0, slope * scores.ByMachine[0][row] + intercept]
                            : [.. scores.ByMachine.Select(machine => slope * machine[row])];
                    return logits.Index().MaxBy(logit => logit.Item - Math.Log(-Math.Log(random.NextUniform()))).Index;
                }),
        ];
        var fitted = Calibration.Fit(scores, classes, null);

        Near([slope, intercept], [fitted.Slope, fitted.Intercept], 0.1);
    }
}
