using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core;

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
}
