using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Requests;

public sealed class RequestTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void ASweepOpensEachFileOnce()
    {
        string rows = scratch.Write("rows.csv", "a\n1\n3\n");
        string model = scratch.Write(
            "m.eqm",
            "param k = 0\nrandom d ~ rows(\"rows.csv\")\nvar x\nminimize (x - k * d.a)^2"
        );
        var files = new CountingSource();
        var sweep = Sweep.Run(
            new SolveRequest
            {
                File = model,
                Sweep = new()
                {
                    Parameter = "k",
                    From = 0,
                    To = 2,
                    Steps = 3,
                },
            },
            files,
            new(),
            default
        );
        Near([0, 2, 4], sweep.Results.Select(result => result.Variables["x"].Value), 1e-9);
        Assert.Equal([model, rows], files.Opened);
    }

    private sealed class CountingSource : FileSource
    {
        public List<string> Opened { get; } = [];

        public override Stream OpenStored(string path)
        {
            Opened.Add(path);
            return Disk.OpenStored(path);
        }
    }

    [Fact]
    public void ASweepResumedFromAnyCheckpointEndsAsADirectOne()
    {
        var request = new SolveRequest
        {
            File = scratch.Write("m.eqm", "param k = 1\nrandom z ~ normal(k, 1)\nvar x in [-9, 9]\nminimize (x - z)^2"),
            Sweep = new()
            {
                Parameter = "k",
                From = 0,
                To = 2,
                Steps = 3,
            },
            Method = "rsa",
            Samples = 40,
        };
        List<byte[]> checkpoints = [];
        string Run(Checkpointing checkpointing)
        {
            var options = request.ToOptions() with { Checkpointing = checkpointing };
            return Timeless(Json.Text(Sweep.Run(request, FileSource.Disk, options, default).WriteJson));
        }

        string direct = Run(null);
        Run(new() { Interval = TimeSpan.Zero, Save = (checkpoint, _) => checkpoints.Add(checkpoint) });

        Assert.True(checkpoints.Count > 6);
        Assert.All(checkpoints, checkpoint => Assert.Equal(direct, Run(new() { Resume = checkpoint })));
    }
}
