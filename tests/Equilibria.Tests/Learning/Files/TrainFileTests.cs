using System.Text;
using System.Text.Json;
using CsCheck;
using Equilibria.Data;
using Equilibria.Learning.Files;
using Equilibria.Learning.Files.Formats;
using Equilibria.Runtime;
using Equilibria.Tests.Support;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Learning.Files;

public sealed class TrainFileTests : IDisposable
{
    private const string Fruit =
        "size,colour,kind\n1,red,cherry\n?,red,cherry\n2,red,cherry\n8,green,melon\n9,green,melon\n7,NA,melon\n";
    private const string Sparse = "+1 1:0.5 3:2\n-1 2:1.5\n1 1:1 2:-0.25\n-1 2:2 3:-1\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void TextLabelsCategoriesAndGapsMakeAWholePipeline()
    {
        var result = Train(Fruit);
        Assert.Equal(1, result.Confusion(result.Scores).Accuracy);
        var predictions = Predict("Colour;SIZE;note\nred;1,5;x\ngreen;;y\nblue;20;z\n");
        Assert.Equal(["cherry", "melon", "melon"], predictions.Classes);
        Assert.Collection(
            predictions.Warnings,
            unused => Assert.Contains("note", unused),
            unseen => Assert.Matches("blue.*--ignore", unseen)
        );
        Near(
            predictions.Scores[0],
            StockLoader.Scores(scratch["model.zip"], scratch.Write("plain.csv", "size,colour\n1.5,red\n"))[0],
            1e-6
        );
    }

    [Fact]
    public void ClassNamesStayTextAndOneSeedGivesOneFile()
    {
        byte[] Saved()
        {
            Train("x,y\n1,\"a\"\" : \\😀\"\n-1,日本 ?\n");
            return File.ReadAllBytes(scratch["model.zip"]);
        }

        byte[] first = Saved();
        Assert.All(Enumerable.Range(0, 20), _ => Assert.Equal(first, Saved()));
        Assert.Equal(["a\" : \\😀", "日本 ?"], Predict("x\n2\n-2\n").Classes);
    }

    [Fact]
    public void WithoutAHeaderColumnsGoByPosition()
    {
        Assert.Equal(
            ["a", "b", "c"],
            Train("a\t0\t5\nb\t5\t0\nc\t-5\t-5\nA\t0\t6\nb\t6\t0\nc\t-6\t-4\n", label: "1").Data.Targets.Classes
        );
        Assert.Equal(["c", "a", "b"], Predict("-5,-5\n0,5\n5,0\n").Classes);
        using var json = new MemoryStream();
        PredictionMetrics.Write(Predict("c,-5,-5\nb,0,5\n"), json, "");
        Assert.Equal(0.5, JsonDocument.Parse(json.ToArray()).RootElement.GetProperty("accuracy").GetDouble());
    }

    [Theory]
    [InlineData("\uFEFF# note\r\n+1 qid:4 3:2 1:.5 # late\r\n\r\n-1\t2:15e-1 \r\n1.0 1:+1 2:−0,25 3:0\r\n-1  2:2 3:-1")]
    [InlineData("1 1:0.5 3:2\r0 2:1.5\r1 1:1 2:-0.25\r0 2:2 3:-1\r")]
    [InlineData("spam 1:0.5 3:2\nham 2:1.5\nspam 1:1 2:-0.25\nham 2:2 3:-1\n")]
    public void LibsvmVariantsGiveTheSameWeights(string text) =>
        Assert.Equal(Train(Sparse).Weights[0], Train(text).Weights[0]);

    [Fact]
    public void LibsvmColumnsNeverShift()
    {
        Train(Sparse);
        var plain = Predict("1:1 2:-1\n");
        var unseen = Predict("0:7 1:1 2:-1 900:5\n");
        Assert.Equal(plain.Scores, unseen.Scores);
        Assert.Equal(["+1"], plain.Classes);
        Assert.Equal(2, unseen.Warnings.Count);
        Assert.Equal(2, Train("1 0:1\n-1 1:1\n").Data.Features);
    }

    [Fact]
    public void ALongFileKeepsItsOrderAndItsLineNumbers()
    {
        string text = string.Concat(
            Enumerable.Range(0, 90_000).Select(i => Invariant($"{i % 3} {i % 3 + 1}:1 9:0.123456\r\n"))
        );
        Assert.Equal(Enumerable.Range(0, 90_000).Select(i => i % 3), Train(text).Data.Targets.ClassOfRow);
        var error = Refusal(() => Train(text + "1 1:x\n"));
        Assert.Equal((90_001, 3), (error.Line, error.Column));
    }

    [Theory]
    [InlineData("", null, "no rows")]
    [InlineData("a,b\n", null, "only one column|two classes|no rows")]
    [InlineData("1,x\n2,x\n", null, "at least two classes")]
    [InlineData("a,b,y\n1,2,p\n3,inf,q\n", null, ":3:2: column 'b': the value is infinite")]
    [InlineData("a,y\n1,p\n2,q\n3o,p\n", null, ":4:1: column 'a': '3o' is not a number")]
    [InlineData("a,y\n1,?\n2,\n", null, ":2:2: column 'y': every label is missing")]
    [InlineData(Fruit, "knid", "it has size, colour, kind.*did you mean 'kind'")]
    [InlineData("1 1:1\n-1 99999999999:1\n", null, ":2:4: the feature index .* limit")]
    [InlineData("1 1:1\n-1 2:1e39\n", null, ":2:4: feature 2: the value is infinite")]
    [InlineData("1 1:1 1:2\n-1 2:1\n", null, "given twice")]
    public void BadInputIsNamed(string text, string label, string message) =>
        Assert.Matches(message, Refusal(() => Train(text, label)).Message);

    [Fact]
    public void OtherColumnsOrADamagedModelAreRefused()
    {
        Train(Fruit);
        Assert.Contains("no column 'colour'", Refusal(() => Predict("size,color\n1,red\n")).Message);
        Assert.Contains("4 columns", Refusal(() => Predict("1,2,3,4\n")).Message);
        Assert.Contains("trained on a table", Refusal(() => Predict(Sparse)).Message);
        scratch.Write("model.zip", File.ReadAllBytes(scratch["model.zip"])[..900]);
        Assert.Contains("damaged", Refusal(() => Predict(Fruit)).Message);
    }

    [Theory]
    [InlineData("auto", false)]
    [InlineData("ssmd", false)]
    [InlineData("auto", true)]
    public void TrainingResumesToTheSameBits(string method, bool tune)
    {
        var request = new TrainRequest
        {
            File = Repository.Weather,
            Method = method,
            Epochs = tune ? 3 : 12,
            Tune = tune,
            Folds = 2,
        };
        var checkpoints = new List<byte[]>();

        string Run(Checkpointing checkpointing)
        {
            using var json = new MemoryStream();
            var result = request.Run(FileSource.Disk, checkpointing, default);
            result.WriteJson(json);
            return Timeless(Encoding.UTF8.GetString(json.ToArray())) + Convert.ToHexString(result.Model());
        }

        string whole = Run(SaveInto(checkpoints));
        ForAll(Gen.Int[0, checkpoints.Count - 1], 4, k => Assert.Equal(whole, Run(new() { Resume = checkpoints[k] })));
    }

    [Fact]
    public void AnyDamagedLibsvmTextIsReadOrRefused() =>
        ForAll(
            Gen.OneOf(
                "1",
                "-",
                ":",
                ":",
                " ",
                " ",
                "\n",
                "\r",
                ".",
                "e",
                "#",
                "qid:",
                "99999999999999999999",
                "é",
                "\u0001",
                "\u001A"
            ).Array[0, 14],
            1500,
            pieces =>
            {
                string path = scratch.Write("fuzz", Sparse + Sparse + string.Concat(pieces));
                var error = Record.Exception(() =>
                    LibsvmFile.TryRead(FileSource.Disk, path, new ComputePool(1), default)
                );
                Assert.True(error is null or InputException { Line: > 0 }, $"{error}");
            }
        );

    private TrainResult Train(string text, string label = null)
    {
        var request = new TrainRequest { File = scratch.Write("train", text), Label = label };
        var result = request.Train(request.Read(FileSource.Disk, default), null, null, default);
        scratch.Write("model.zip", result.Model());
        return result;
    }

    private Predictions Predict(string text) =>
        new(FileSource.Disk, new(scratch["model.zip"], scratch.Write("test", text)), default);
}
