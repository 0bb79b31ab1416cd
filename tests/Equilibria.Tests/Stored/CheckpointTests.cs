using System.Text;
using Equilibria.Algorithms.Auto;
using Equilibria.Api;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Stored;

public class CheckpointTests
{
    private const string Shop = "var stock in [0, 500];recourse sold in [0, demand];constraint sold <= stock;";

    private static readonly Dictionary<string, string> Models = new()
    {
        ["scenarios"] = "random demand ~ discrete(k: 1 for k in 1..50);" + Shop + "maximize 3 * sold - stock",
        ["sampled"] = "random demand ~ exponential(0.02);" + Shop + "maximize 3 * sold - stock",
        ["extensive"] =
            "random demand ~ discrete(10: 1, 20: 1, 30: 1);" + Shop + "maximize 4 * sold - stock - 0.01 * sin(stock)",
        ["kink"] = "random demand ~ exponential(0.02);var stock in [0, 500];maximize 3 * min(stock, demand) - stock",
    };

    public static TheoryData<string> Names => [.. Models.Keys];

    /// <summary>
    /// The point and the count are those that the release reported when it was stopped at the checkpoint.
    /// </summary>
    [Theory]
    [InlineData("scenarios", 34.21212034390127, 350, 34)]
    [InlineData("sampled", 54.58710721475395, 6208, 54.93)]
    [InlineData("extensive", 30, 138, 30)]
    [InlineData("kink", 54.936963960735305, 286720, 54.93)]
    public void Format2GivesItsPointAndCounts(string name, double stock, long evaluations, double answer)
    {
        byte[] checkpoint = Sample($"checkpoint-2-{name}.bin");
        var run = new Run(Compile(Models[name]), new());
        Archive.Load(checkpoint, LegacyCheckpoint.FingerprintOf(run), archive =>
        {
            archive.Transfer("seconds", new double[1]);
            run.Counter.Transfer(archive);
            new SessionLog().Transfer(archive);
            Near(stock, LegacyCheckpoint.Read(archive, run.Problem).Point[0], 1e-12);
        });
        Assert.Equal(evaluations, run.Evaluations);
        AssertResumes(name, checkpoint, evaluations, answer);
    }

    [Theory]
    [InlineData("scenarios", 34)]
    [InlineData("kink", 54.93)]
    public void Format3Resumes(string name, double answer) =>
        AssertResumes(name, Sample($"checkpoint-3-{name}.bin"), 100, answer);

    /// <summary>
    /// A release with another state finds a revision that is not its own, and reads nothing of the state.
    /// </summary>
    [Theory]
    [MemberData(nameof(Names))]
    public void AnotherRevisionGoesOnFromThePointAndTheCounts(string name)
    {
        List<byte[]> checkpoints = [];
        var direct = Solve(Models[name], new() { Checkpointing = SaveInto(checkpoints) });
        byte[] checkpoint = checkpoints[checkpoints.Count * 3 / 4];
        byte[] field = Encoding.UTF8.GetBytes("method/state revision");
        checkpoint[checkpoint.AsSpan().IndexOf(field) + field.Length + sizeof(int)] += 100;
        for (int at; (at = checkpoint.AsSpan().IndexOf("method/state/"u8)) >= 0; )
        {
            checkpoint[at] = (byte)'x';
        }

        BitConverter.GetBytes(Archive.Checksum(checkpoint.AsSpan(..^4))).CopyTo(checkpoint, checkpoint.Length - 4);
        AssertResumes(name, checkpoint, direct.Evaluations / 100, direct.Variables["stock"].Value);
    }

    [Fact]
    public void FieldsAreFoundByNameInAnyOrder()
    {
        byte[] checkpoint = Archive.Save(7, archive =>
        {
            archive.Transfer("dropped", new double[3]);
            archive.Section("part", part => part.Transfer("count", new List<int> { 4, 5 }));
            archive.Transfer("count", new List<int> { 6 });
        });
        List<int> inner = [];
        List<int> outer = [];
        Archive.Load(checkpoint, 7, archive =>
        {
            archive.Transfer("count", outer);
            archive.Section("part", part => part.Transfer("count", inner));
        });
        Assert.Equal([4, 5, 6], inner.Concat(outer));
        Assert.Contains(
            "'added'",
            Assert
                .Throws<InputException>(() =>
                    Archive.Load(checkpoint, 7, archive => archive.Transfer("added", inner.ToArray()))
                )
                .Message
        );
    }

    [Fact]
    public void TheFingerprintSeesTheTextItsParametersAndItsTables()
    {
        using var scratch = new Scratch();
        string model = scratch.Write(
            "model.eqm",
            "param a = 1\nrandom day ~ rows(\"days.csv\")\nvar x\nminimize (x - a * day.d)^2"
        );
        long first = Of("d\n1\n2\n", []);
        Assert.Equal(first, Of("d\r\n1\r\n2\r\n", []));
        Assert.NotEqual(first, Of("d\n1\n3\n", []));
        Assert.NotEqual(first, Of("d\n1\n2\n", new() { ["a"] = 1.0000000001 }));

        long Of(string table, Dictionary<string, double> parameters)
        {
            scratch.Write("days.csv", table);
            return RunFingerprint.Of(new Run(Problem.Load(model, parameters), new()));
        }
    }

    [Fact]
    public void TheFingerprintOfAModelInCodeSeesItsValuesAndNotItsGraph()
    {
        Assert.Equal(Of(x => 2 * x * x), Of(x => x * x + x * x));
        Assert.NotEqual(Of(x => 2 * x * x), Of(x => 2.001 * x * x));

        static long Of(Func<Expr, Expr> cost)
        {
            var model = new Model();
            model.Minimize(cost(model.Variable("x")));
            return RunFingerprint.Of(new Run(model.Compile(), new()));
        }
    }

    private static byte[] Sample(string name) =>
        File.ReadAllBytes(Repository.File($"tests/Equilibria.Tests/Stored/{name}"));

    private static void AssertResumes(string name, byte[] checkpoint, long savedEvaluations, double answer)
    {
        var result = Solve(Models[name], new() { Checkpointing = new() { Resume = checkpoint } });
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.InRange(result.Evaluations, savedEvaluations + 1, long.MaxValue);
        Near(answer, result.Variables["stock"].Value, 3e-3);
    }
}
