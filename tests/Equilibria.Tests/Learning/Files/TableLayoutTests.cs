using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Learning.Files;

/// <summary>Training files as they come.</summary>
public class TableLayoutTests
{
    private const string Body = "0.5,3,0\n4.5,1,1\n0.25,4,0\n5.5,2,1\n";
    private const string Arff =
        "% note\n@RELATION r\n@attribute 'a b' numeric\n@attribute c real\n@attribute kind {0,1}\n\n@DATA\n";

    [Theory]
    [InlineData("#a,b,kind\n" + Body, "a")]
    [InlineData("# a, b, kind\n" + Body, "a")]
    [InlineData("# 1.5,3,0\n" + Body, "Column1")]
    [InlineData("0,1,2\n" + Body, "0")]
    [InlineData("0.0,1.0,2.0\n" + Body, "0.0")]
    [InlineData("a,b,kind\n-,-,-\n" + Body, "a")]
    [InlineData("4,2\n" + Body, "Column1")]
    [InlineData("4\n" + Body, "Column1")]
    [InlineData("4,2,small\n" + Body, "Column1")]
    [InlineData("4,2,small,large\n" + Body, "Column1")]
    [InlineData("a,b,kind\n9,9,\n" + Body + "1,1,NA\n", "a")]
    [InlineData(Arff + Body, "a b")]
    [InlineData(Arff + "{0 0.5, 1 3}\n4.5, 1, '1' % late\n{0 0.25,1 4}\n{0 5.5, 1 2, 2 1}\n", "a b")]
    public void EachLayoutGivesTheCleanFilesModel(string text, string firstName)
    {
        using var clean = new Trained(Body);
        using var model = new Trained(text);

        Assert.Equal(clean.Result.Weights[0], model.Result.Weights[0]);
        Assert.Equal(firstName, model.Result.Data.FeatureName(0));
    }

    [Theory]
    [InlineData("#Label\tx\tz")]
    [InlineData("A title\n\n#Label\tx\tz")]
    [InlineData("\"#Label\"\t\"x\"\t\"z\"")]
    public void ACommentedHeaderNamesTheLabel(string heading)
    {
        using var model = new Trained(heading + "\nno\t0.5\t1\nyes\t4.5\t2\nno\t0.1\t3\n");

        Assert.Equal(["no", "yes"], model.Result.Data.Targets.Classes);
    }

    [Theory]
    [InlineData("0,1\n1,0\n0,1\n2,0\n", null, 4)]
    [InlineData("0,1,2\n" + Body, "no", 5)]
    [InlineData("7,8,9\n" + Body, "yes", 4)]
    [InlineData("label\ttime\n0\t09:00\n1\t12:08\n0\t9:02\n", null, 3)]
    [InlineData("0\t30\t11:15\n1\t40\t12:08\n0\t35\t10:22\n", null, 3)]
    [InlineData("0\t2024-01-02 11:15:00\n1\t2024-01-03 12:08:10\n0\t2024-01-03 12:08:11\n", null, 3)]
    public void NoRowIsLostOrAdded(string text, string header, int rows)
    {
        using var model = new Trained(text, request => request with { Header = header });

        Assert.Equal(rows, model.Summary.At("rows"));
        Assert.NotNull(model.Result.Data.Manifest.Columns);
    }

    [Theory]
    [InlineData("0\t4\t1:3\t3:2\n1\t4\t0:5\n0\t0\t2\t0\t1\n")]
    [InlineData("#@ TextLoader{\n#@   sep=tab\n#@ }\nLabel\t4\t0:\"\"\n5\t2:3\t4:2\n1\t5\t3\t0:0\n0\t4\t1:2\t3:1\n")]
    public void SparseTextIsTheLibsvmFileThatItStandsFor(string text)
    {
        using var clean = new Trained("0 1:3 3:2\n1 0:5\n0 1:2 3:1\n");
        using var model = new Trained(text);

        Assert.Equal(clean.Result.Weights[0], model.Result.Weights[0]);
    }

    [Fact]
    public void TheFormatCanBeStated()
    {
        const string Text = "0 11:15\n1 12:30\n";
        using var told = new Trained(Text, request => request with { Format = "libsvm" });
        using var table = new Trained("0 1:5\n1 1:7\n", request => request with { Format = "table", Label = "1" });

        Assert.Equal(12, told.Summary.At("features"));
        Assert.Contains("categories", table.Result.Data.Description);
    }

    [Fact]
    public void TheModelKnowsWhetherAFirstRowOfCategoriesIsAHeader()
    {
        using var model = new Trained("sunny,hot,yes\nrain,cool,no\nsunny,mild,yes\nrain,hot,no\n");

        Assert.Equal(["yes", "no"], model.Predict("Sunny,hot\nrain,cool\n").Classes);
        Assert.Equal(["yes", "no"], model.Predict("sky,heat\nsunny,hot\nrain,cool\n").Classes);
    }

    [Fact]
    public void NumberedColumnsAreFoundWithoutTheLabel()
    {
        using var model = new Trained("0,1,2\n" + Body);

        Assert.Equal(["0", "1"], model.Predict("0,1\n0,4\n5,1\n").Classes);
    }

    [Fact]
    public void WordsAmongNumbersAreGapsOrCodes()
    {
        string text = Trained.Rows("age,doors,y", 60, (i, _) =>
            $"{(i % 20 == 7 ? "unknown" : 20.5m + i)},{(i % 4 == 3 ? "5more" : i % 4 + 2)},{i / 30}"
        );
        using var model = new Trained(text);

        Assert.Equal(1 + 4, model.Summary.At("features"));
        Assert.Matches("'age' is read as numbers.*unknown.*\n'doors'.*categories", model.Warnings);
        Assert.Equal(model.Predict("age,doors\n,2\n").Scores, model.Predict("age,doors\nUnknown,2\n").Scores);
    }
}
