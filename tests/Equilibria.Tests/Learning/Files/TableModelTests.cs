using Equilibria.Learning.Files;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;
using static Equilibria.Tests.Support.Trained;

namespace Equilibria.Tests.Learning.Files;

/// <summary>What is learnt from a table, and what the user is warned of.</summary>
public class TableModelTests
{
    [Theory]
    [InlineData("time,y", "{0},{1}", 1_700_000_000)]
    [InlineData(null, "{1} 1:{0}", 2000)]
    public void FeaturesFarFromZeroSeparate(string heading, string format, long origin)
    {
        string text = Rows(heading, 40, (i, _) =>
            System.Runtime.CompilerServices.FormattableStringFactory.Create(format, origin + i + i / 20 * 4, i / 20)
        );
        using var model = new Trained(text);

        Assert.Equal(1, model.Metrics(text).At("accuracy"));
    }

    [Fact]
    public void LabelsThatDifferStayApartOrAreAnnounced()
    {
        using var ids = new Trained("x,y\n1,90071992547409921\n2,90071992547409922\n");
        const string Codes = "x,y\n1,1.1\n2,1.1\n8,1.10\n9,1.10\n20,2\n21,2\n";
        using var merged = new Trained(Codes);
        using var apart = new Trained(Codes, request => request with { Categorical = ["y"] });

        Assert.Equal(
            [2.0, 2, 3],
            [ids.Summary.At("classes"), merged.Summary.At("classes"), apart.Summary.At("classes")]
        );
        Assert.Matches("1.1 and 1.10.*--categorical", merged.Warnings);
        Assert.Equal(2, apart.Metrics(Codes).GetProperty("classes").GetProperty("1.10").At("rows"));
    }

    [Fact]
    public void ARegressionDoesNotDependOnTheLabelsUnit()
    {
        double[] Fit(double unit)
        {
            string text = Rows("x,price", 200, (i, random) => $"{i % 17},{unit * (3 + i % 17 + random.NextNormal())}");
            using var model = new Trained(text, request => request with { Regression = true });
            var metrics = model.Metrics(text);
            return [metrics.At("r2"), metrics.At("mae") / unit];
        }

        // The line explains 24 of a variance of 25, and a normal error's mean size is √(2/π).
        Near([0.96, 0.8], Fit(1), 0.08);
        Near(Fit(1), Fit(1e4), 1e-3);
        Near(Fit(1), Fit(1e-6), 1e-3);
    }

    [Fact]
    public void CaseAndMissingCategoriesScoreAlikeInTheSavedModel()
    {
        using var model = new Trained("colour,x,y\nred,1,a\nRED,2,a\nNA,3,a\n,3,a\nblue,1,b\nBlue,2,b\n");
        const string Text = "colour,x\nRed,1\nred,1\nNA,1\n,1\n?,1\n";
        float[] scores = model.Predict(Text).Scores;

        Assert.Equal(3, model.Summary.At("features"));
        Assert.Equal(scores[0], scores[1]);
        Near([.. scores.Select(score => (double)score)], StockLoader.Scores(model.Model, model.Write(Text)), 1e-6);
    }

    [Theory]
    [InlineData("id", "'id' looks like an id.*--ignore id")]
    [InlineData("date", "'date' holds dates.*--ignore date")]
    [InlineData("note", "'note'.*--text note")]
    [InlineData("price", "--regression")]
    [InlineData("rare", "predicts 'ok' for every.*--balance")]
    public void EachSuspicionNamesItsCure(string kind, string warning)
    {
        string text = Rows($"{kind},y", 60, (i, random) => kind switch
            {
                "id" => $"{i * 37 % 61},{i % 2}",
                "date" => $"{new DateOnly(2024, 1, 1).AddDays(i / 3):yyyy-MM-dd},{i % 2}",
                "note" => $"this is note {i},{i % 2}",
                "price" => $"{random.NextNormal()},{i % 20 + 0.5}",
                _ => (FormattableString)$"{i % 3},{(i % 20 == 0 ? "fraud" : "ok")}",
            });
        using var model = new Trained(text);

        Assert.Matches(warning, model.Warnings);
    }

    [Fact]
    public void WeightsActAsRepeatsAndAWeightOfZeroAsNoRow()
    {
        static TrainRequest Exact(TrainRequest request) =>
            request with
            {
                NoScale = true,
                Lambda = 0.1,
                Tolerance = 1e-7,
            };
        using var repeated = new Trained("x,y\n1,a\n1,a\n1,a\n2,b\n0,b\n3,b\n", Exact);
        using var weighted = new Trained("x,y,w\n1,a,3\n2,b,1\n9,a,0\n0,b,1\n3,b,1\n", request =>
            Exact(request) with
            {
                Weight = "w",
            }
        );
        using var balanced = new Trained("x,y\n1,a\n2,b\n0,b\n3,b\n", request =>
            Exact(request) with
            {
                Balance = true,
            }
        );

        Near(repeated.Result.Objective, weighted.Result.Objective, 1e-6);
        Near(repeated.Result.Objective, balanced.Result.Objective, 1e-6);
        Assert.Equal(4, weighted.Summary.At("rows"));
    }

    [Fact]
    public void WordsAreLearntAndIgnoredColumnsAreNotNeeded()
    {
        string text = Rows("id,review,y", 30, (i, _) =>
            $"{i},\"Film {i}: {(i % 2 == 0 ? "great" : "awful")}, really\",{1 - i % 2}"
        );
        using var model = new Trained(text, request => request with { Text = ["review"], Ignore = ["id"] });

        Assert.Equal(["1", "0"], model.Predict("review\nGREAT!\nsimply awful.\n").Classes);
        Assert.Empty(model.Result.Warnings);
    }

    [Fact]
    public void AWordIsOneFeatureWhateverMarksItCarries()
    {
        const string Text = "note,y\ngood. (Good) good,1\n[bad]?,0\n...,0\n";
        using var model = new Trained(Text, request => request with { Text = ["note"] });
        float[] scores = model.Predict("note\nbad\nBad.\n[bad]?\n").Scores;

        Assert.Equal(2, model.Summary.At("features"));
        Assert.Single(scores.Distinct());
        Near(model.Result.Scores.ByMachine[0], [.. model.Predict(Text).Scores.Select(score => (double)score)], 1e-6);
    }

    [Fact]
    public void ColumnsWithoutValuesAddNothing()
    {
        using var model = new Trained("x,note,kind,y\n1,,,0\n2,.,,0\n8,,,1\n9,,,1\n", request =>
            request with
            {
                Text = ["note"],
                Categorical = ["kind"],
            }
        );

        Assert.Equal(["0", "1"], model.Predict("x,note,kind\n1,a,b\n9,,\n").Classes);
    }

    [Fact]
    public void OptionsThatContradictEachOtherAreRefused()
    {
        static string Refused(Func<TrainRequest, TrainRequest> options) =>
            Refusal(() => new Trained("x,w,y\n1,1,0\n2,-1,1\n", options)).Message;

        Assert.Contains("two roles", Refused(request => request with { Ignore = ["x"], Text = ["x"] }));
        Assert.Contains("no features", Refused(request => request with { Ignore = ["x", "w"] }));
        Assert.Contains(":3:2: column 'w': a weight cannot", Refused(request => request with { Weight = "w" }));
        Assert.Contains("3 folds need", Refused(request => request with { Folds = 3 }));
        Assert.Contains("leave out --lambda", Refused(request => request with { Tune = true, Lambda = 1 }));
        Assert.Contains("yes or no", Refused(request => request with { Header = "maybe" }));
    }

    [Fact]
    public void TheCommandKeepsColumnsAsTextAndGivesProbabilities()
    {
        using var model = new Trained("x,y\n1,a\n2,a\n8,b\n9,b\n");
        var outcome = Command.Run(
            "predict",
            model.Model,
            model.Write("id,x\n=1+1,1\n"),
            "--keep",
            "id",
            "--probabilities"
        );

        Assert.Matches(
            @"^id,prediction,score,p\(a\),p\(b\)\n.?'=1\+1.?,a,-[\d.]+,0\.[5-9]\d*,0\.[0-4]\d*\n$",
            outcome.Output
        );
        Assert.Empty(outcome.Error);
    }
}
