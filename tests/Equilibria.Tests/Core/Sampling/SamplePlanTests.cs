using CsCheck;
using Equilibria.Sampling.Plans;
using MathNet.Numerics.Distributions;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Sampling;

public class SamplePlanTests
{
    private const int Block = 16;

    [Fact]
    public void EveryListedOutcomeHasExactlyItsProbability() =>
        ForAll(Gen.Select(Gen.Double[-12, 0].Array[2, 40], Gen.Int[0, 3], Gen.ULong), 60, drawn =>
        {
            var (exponents, doublings, key) = drawn;
            double[] weights = [.. exponents.Select(exponent => Math.Pow(10, exponent))];
            var group = new ListedOutcomes([0, 1], [Atoms.Of(weights, 0), Atoms.Of([0.999, 0.001], 0)]);
            var samples = Draw(group, key, group.LeastCount << doublings);
            for (int k = 0; k < weights.Length; k++)
            {
                double found = samples.Where(sample => sample[0] == k && sample[1] == 1).Sum(sample => sample[^1]);
                Near(1, found / samples.Count / (0.001 * weights[k] / weights.Sum()), 1e-12);
            }
        });

    [Fact]
    public void EachNumberOfExceptionsHasExactlyItsProbability()
    {
        var samples = Draw(Outages(_ => 0.05), key: 1, count: 1 << 13);
        for (int count = 0; count <= 16; count++)
        {
            double found = samples.Where(sample => sample[..^1].Sum() == count).Sum(sample => sample[^1]);
            Near(1, found / samples.Count / Binomial.PMF(0.05, 40, count), 1e-10);
        }
    }

    [Fact]
    public void CountedInputsKeepTheirOwnChances()
    {
        var samples = Draw(Outages(unit => 0.01 * (unit + 1)), key: 2, count: 1 << 16);
        Near(
            Enumerable.Range(1, 40).Select(unit => 0.01 * unit),
            Enumerable.Range(0, 40).Select(unit => samples.Average(sample => sample[unit] * sample[^1])),
            0.01
        );
    }

    [Fact]
    public void WidenedScoresKeepTheirMomentsAlongAnyDirections() =>
        ForAll(Gen.Select(Gen.Double[0.1, 1].Array[3], Gen.Double[1, 2.5], Gen.ULong), 8, drawn =>
        {
            var (slopes, widening, key) = drawn;
            double length = Math.Sqrt(slopes.Sum(slope => slope * slope));
            ImportanceDirection[] bearings =
            [
                new([.. slopes.Select(slope => slope / length)], widening),
                new([0.8, -0.6, 0], 1.5),
            ];
            var laws = Enumerable.Repeat(Distribution.Normal(0, 1), 3).ToArray();
            var samples = Draw(new ImportanceSampler([0, 1, 2], laws, bearings), key, 1 << 14);
            Near(1, samples.Average(z => z[^1]), 1e-3);
            Near(0, samples.Average(z => z[0] * z[2] * z[^1]), 1e-2);
            Near(3, samples.Average(z => Math.Pow(z[1], 4) * z[^1]), 2e-2);
        });

    private static CountedExceptions Outages(Func<int, double> chance)
    {
        int[] units = [.. Enumerable.Range(0, 40)];
        return new(units, [.. units.Select(unit => Atoms.Of([1 - chance(unit), chance(unit)], 0))], dimension: 40);
    }

    /// <summary>Each sample's inputs, and then its weight.</summary>
    private static List<double[]> Draw(InputGroup group, ulong key, long count)
    {
        int height = group.Sources.Length + 1;
        var rows = new double[height * Block];
        var samples = new List<double[]>();
        for (long first = 0; first < count; first += Block)
        {
            group.Draw(new PointBlock(key, count, first, Block), rows);
            for (int lane = 0; lane < Math.Min(Block, count); lane++)
            {
                samples.Add([.. Enumerable.Range(0, height).Select(row => rows[row * Block + lane])]);
            }
        }

        return samples;
    }
}
