using Equilibria.Runtime;

namespace Equilibria.Sampling.Plans;

/// <summary>
/// Discrete inputs with too many joint outcomes to list, each of which has a rule and exceptions. Outcomes with few
/// exceptions are listed. Each larger number of exceptions is a stratum of its own, with exactly its probability, and
/// only which inputs they fall on is sampled. So the total of many like outages is summed exactly, to its far tail.
/// </summary>
internal sealed class CountedExceptions : InputGroup
{
    /// <summary>
    /// Enough for every pair among 127 inputs. Three exceptions or more are listed only if they are few.
    /// </summary>
    private const int MostWithPairs = 1 << 13;

    private const int MostWithTriples = 1 << 10;

    /// <summary>
    /// A set has at least this many points beyond one for each case, for the strata that are sampled.
    /// </summary>
    private const int SparePoints = 3000;

    /// <summary>A number of exceptions that is less likely than this is left out.</summary>
    private const double Negligible = 1e-18;

    /// <summary>The table of chances is kept to this many numbers.</summary>
    private const double LargestTable = 1 << 22;

    private readonly Atoms[] atoms;
    private readonly int dimension;
    private readonly List<Case> cases = [];
    private readonly Strata strata;

    /// <summary>The probability that the inputs from j on have exactly c exceptions, at [j][c].</summary>
    private readonly double[][] chances;

    /// <summary>The Sobol coordinate <paramref name="dimension"/> must be no source's.</summary>
    public CountedExceptions(int[] sources, Atoms[] atoms, int dimension)
        : base(sources)
    {
        this.atoms = atoms;
        this.dimension = dimension;
        chances = Chances(atoms);
        List<Case>? level = [new(0, [], chances[0][0])];
        for (int count = 0; count < chances[0].Length; count++)
        {
            if (chances[0][count] >= Negligible)
            {
                cases.AddRange(level ?? [new(count, null, chances[0][count])]);
            }

            level = level is null ? null : WithOneMore(level);
        }

        var sizes = cases.CountBy(each => each.Count).ToDictionary();
        strata = new Strata(
            [.. cases.Select(each => each.Probability)],
            [.. cases.Select(each => 1.0 / (sizes.Count * sizes[each.Count]))]
        );
    }

    public override long LeastCount => Sizes.PowerOfTwo(2.0 * (cases.Count + SparePoints));

    public static bool Fits(Atoms[] atoms) => (double)atoms.Length * MostExceptions(atoms) <= LargestTable;

    public override void Draw(in PointBlock block, Span<double> rows)
    {
        Span<double> chosen = stackalloc double[block.Length];
        Span<int> left = stackalloc int[block.Length];
        block.Fill(dimension, chosen);
        strata.Assign(block.Count, chosen, Row(rows, atoms.Length, block));
        for (int k = 0; k < block.Length; k++)
        {
            var own = cases[(int)chosen[k]];
            left[k] = own.Listed is null ? own.Count : 0;
        }

        for (int input = 0; input < atoms.Length; input++)
        {
            var row = Row(rows, input, block);
            block.Fill(Sources[input], row);
            Scatter(input, row, left);
        }

        for (int k = 0; k < block.Length; k++)
        {
            foreach (var (input, atom) in cases[(int)chosen[k]].Listed ?? [])
            {
                rows[input * block.Length + k] = atoms[input].Values[atom];
            }
        }
    }

    /// <summary>
    /// Ten deviations and a margin for skew, past which no number of exceptions is likely enough to keep.
    /// </summary>
    private static int MostExceptions(Atoms[] atoms)
    {
        double mean = atoms.Sum(input => input.ExceptionChance);
        return (int)Math.Min(atoms.Length, mean + 10 * Math.Sqrt(mean) + 25);
    }

    private static double[][] Chances(Atoms[] atoms)
    {
        var chances = new double[atoms.Length + 1][];
        chances[^1] = [1, .. new double[MostExceptions(atoms)]];
        for (int j = atoms.Length - 1; j >= 0; j--)
        {
            double[] later = chances[j + 1];
            chances[j] = new double[later.Length];
            for (int c = 0; c < later.Length; c++)
            {
                double byException = c > 0 ? atoms[j].ExceptionChance * later[c - 1] : 0;
                chances[j][c] = atoms[j].Probabilities[0] * later[c] + byException;
            }
        }

        return chances;
    }

    /// <summary>
    /// Replaces one input's uniform draws with its values, given the exceptions that are left to place.
    /// </summary>
    private void Scatter(int input, Span<double> row, Span<int> left)
    {
        var own = atoms[input];
        double[] here = chances[input];
        double[] later = chances[input + 1];
        for (int k = 0; k < row.Length; k++)
        {
            double chance = left[k] == 0 ? 0 : own.ExceptionChance * later[left[k] - 1] / here[left[k]];
            bool isException = row[k] < chance;
            row[k] = isException ? own.Exception(row[k] / chance) : own.Values[0];
            left[k] -= isException ? 1 : 0;
        }
    }

    /// <summary>Every outcome with one more exception than these have; null if that would list too many.</summary>
    private List<Case>? WithOneMore(List<Case> level)
    {
        var next = new List<Case>();
        foreach (var (count, listed, probability) in level)
        {
            for (int input = count == 0 ? 0 : listed![^1].Input + 1; input < atoms.Length; input++)
            {
                double[] own = atoms[input].Probabilities;
                for (int atom = 1; atom < own.Length; atom++)
                {
                    next.Add(new(count + 1, [.. listed!, new(input, atom)], probability * own[atom] / own[0]));
                }

                if (cases.Count + next.Count > (count < 2 ? MostWithPairs : MostWithTriples))
                {
                    return null;
                }
            }
        }

        return next;
    }

    private sealed record Choice(int Input, int Atom);

    /// <summary>One outcome, by its exceptions; or, without a list, all that have this many.</summary>
    private sealed record Case(int Count, Choice[]? Listed, double Probability);
}
