using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class GapTests
{
    public static TheoryData<string> Models => [.. RegretModel.All.Select(model => model.Name)];

    /// <summary>The quick form of the table in docs/performance.md.</summary>
    [Theory]
    [MemberData(nameof(Models))]
    public void TheBoundMeetsTheGapAndHoldsTheTrueRegret(string name)
    {
        const double Gap = 1e-3;
        var model = Named(name);
        var problem = model.Compile();
        int held = 0;
        for (int seed = 1; seed <= 20; seed++)
        {
            var result = Solver.Solve(problem, new SolveOptions { Gap = Gap, Seed = seed });
            Assert.Equal(SolveStatus.Converged, result.Status);
            var player = result.Players.Values.First();
            Assert.InRange(player.RegretHigh.Value, 0, Gap * Math.Abs(player.Objective.Value));
            held += model.Regret(result) <= player.RegretHigh ? 1 : 0;
        }

        Assert.InRange(held, 17, 20);
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void AResumedRunRepeatsADirectOne(string name)
    {
        var problem = Named(name).Compile();
        var checkpoints = new List<byte[]>();
        var options = new SolveOptions { Gap = 1e-4 };
        string direct = Timeless(Solver.Solve(problem, options with { Checkpointing = SaveInto(checkpoints) }));
        Assert.NotEmpty(checkpoints);
        for (int k = 0; k < checkpoints.Count; k += 1 + checkpoints.Count / 12)
        {
            Assert.Equal(
                direct,
                Timeless(Solver.Solve(problem, options with { Checkpointing = new() { Resume = checkpoints[k] } }))
            );
        }
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void AGapOutOfReachIsStoppedWithIntervalsOnTheObjectives(string name)
    {
        var result = Solver.Solve(Named(name).Compile(), new SolveOptions { Gap = 1e-15, Samples = 300_000 });
        Assert.Equal(SolveStatus.Stopped, result.Status);
        Assert.All(result.Players.Values, player => Assert.NotNull(player.Objective.High));
    }

    /// <summary>
    /// At the equilibrium, the price's risk-weighted mean pays for the plant, so its objective is zero.
    /// </summary>
    [Fact]
    public void ARiskAversePriceTakerGetsABound()
    {
        var result = Solve(
            "random demand ~ lognormal(4.6, 0.3);let profit = (price - 20) * made - 15 * built;"
                + "player plant; var built in [0, inf]; recourse made in [0, built];"
                + " maximize 0.5 * profit - 0.5 * cvar(-profit, tail = 0.25);market price: made >= demand - price",
            new SolveOptions { Gap = 3 }
        );
        var plant = result.Players["plant"];
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.InRange(plant.RegretHigh.Value, -plant.Objective.High.Value, 3 * Math.Max(1, -plant.Objective.Value));
    }

    [Fact]
    public void TheCommandGivesTheBoundOfAProgramInSmpsForm()
    {
        using var scratch = new Scratch();
        File.Copy(Repository.File("examples/farmer.cor"), scratch["farm.cor"]);
        File.Copy(Repository.File("examples/farmer.tim"), scratch["farm.tim"]);
        scratch.Write("farm.sto", "STOCH FARMER\nINDEP UNIFORM\n AWHEAT WHEAT 2 HARVEST 3\nENDATA\n");
        var planner = Command
            .Json("solve", scratch["farm.cor"], "--gap", "1e-4")
            .GetProperty("players")
            .GetProperty("planner");
        Assert.InRange(planner.At("regret_high"), 0, -1e-4 * planner.At("objective", "value"));
    }

    private static RegretModel Named(string name) => Array.Find(RegretModel.All, model => model.Name == name);
}
