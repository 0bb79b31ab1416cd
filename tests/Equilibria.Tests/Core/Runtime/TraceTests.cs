using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Runtime;

public class TraceTests
{
    private const string Linear =
        "var x[1..70] in [0, 1];maximize sum(i * x[i] for i in 1..70);constraint sum(x[i] for i in 1..70) <= 9.5";
    private const string Sampled = "random d ~ normal(10, 2);var q in [0, inf];minimize q + 3 * max(d - q, 0)";
    private const string Staged =
        "random d ~ uniform(0, 10);var q in [0, inf];recourse s in [0, inf];constraint s >= d - q;minimize q + 3 * s";

    [Theory]
    [InlineData(Linear, "auto", SolveEventKind.Iteration, "mu")]
    [InlineData(Sampled, "auto", SolveEventKind.Round, "half-width")]
    [InlineData(Staged, "auto", SolveEventKind.Round, "half-width")]
    [InlineData(Staged, "auto", SolveEventKind.Iteration, "step")]
    [InlineData(Sampled, "ssmd", SolveEventKind.Round, "error")]
    public void TheLogShowsARunAndChangesNoNumber(string model, string method, SolveEventKind kind, string figure)
    {
        var options = new SolveOptions { Method = method, Tolerance = 0.01 };
        var events = new List<SolveEvent>();
        var result = Solve(model, options with { Trace = events.Add });
        Assert.Equal(Timeless(Solve(model, options)), Timeless(result));
        Assert.Equal(SolveEventKind.Size, events[0].Kind);
        Assert.Contains(events, each => each.Kind == kind && each.Figures.ContainsKey(figure));
        Assert.Contains(events, each =>
            each.Kind == SolveEventKind.Check && each.Figures["figure"] <= each.Figures["limit"]
        );
        Assert.Contains(events, each => each is { Kind: SolveEventKind.Phase, Description: "verification" });
        Assert.Equal(events.Select(each => each.Seconds).Order(), events.Select(each => each.Seconds));
    }

    [Fact]
    public void ARestartGivesItsCause()
    {
        var events = new List<SolveEvent>();
        Solve(
            "var x in [-1, 2];minimize -x^2",
            new()
            {
                Start = new Dictionary<string, double> { ["x"] = -1 },
                Trace = events.Add,
            }
        );
        Assert.Contains(events, each =>
            each.Kind == SolveEventKind.Check && each.Figures["figure"] > each.Figures["limit"]
        );
        Assert.Contains(events, each =>
            each.Kind == SolveEventKind.Restart && each.Description.Contains("not an equilibrium")
        );
    }

    [Fact]
    public void TheCommandWritesItToStandardError()
    {
        var quiet = Command.Run("solve", Repository.Example("newsvendors"), "--json");
        var verbose = Command.Run("solve", Repository.Example("newsvendors"), "--json", "--verbose");
        Assert.Equal(Timeless(quiet.Output), Timeless(verbose.Output));
        Assert.Empty(quiet.Error);
        Assert.Matches(@"iter +residual +mu +step +seconds", verbose.Error);
        Assert.Matches(@"check of half-width: \S+, limit 1.00e-03, passed", verbose.Error);
    }
}
