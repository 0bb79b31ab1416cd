using Equilibria.Algorithms.Auto;
using Equilibria.Problems;
using Equilibria.Runtime;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class SamplingRoundsTests
{
    private static readonly Problem Sampled = Compile("random d ~ normal(1, 1);var x;minimize (x - d)^2");

    [Theory]
    [InlineData(1.1e-3, 200)]
    [InlineData(4e-3, 1600)]
    [InlineData(1, 1600)]
    public void ARoundGrowsWithTheHalfWidthWithinLimits(double width, long samples)
    {
        var rounds = Begun(affordable: 1 << 20);
        Assert.True(rounds.TryGrow(width));
        Assert.Equal((2, samples), (rounds.Number, rounds.Samples));
    }

    [Fact]
    public void ARoundThatCannotBeDoubledIsTheLast() => Assert.False(Begun(affordable: 199).TryGrow(1));

    [Fact]
    public void RoundsEndOnceMoreSamplesStopHelping()
    {
        var rounds = Begun(affordable: long.MaxValue);
        while (rounds.TryGrow(0.5)) { }

        Assert.InRange(
            rounds.Samples,
            100 * SolverSettings.StallSampleGrowth,
            100 * SolverSettings.StallSampleGrowth * SolverSettings.MaxSampleGrowth
        );
        Assert.Contains("stalled", rounds.Shortfall(atLimit: null));
    }

    private static SamplingRounds Begun(long affordable)
    {
        var rounds = new SamplingRounds(new Run(Sampled, new()), () => affordable, () => { });
        rounds.Begin(100);
        return rounds;
    }
}
