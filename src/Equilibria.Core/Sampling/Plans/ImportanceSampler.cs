using Equilibria.LinearAlgebra;

namespace Equilibria.Sampling.Plans;

/// <summary>
/// Importance sampling by variance scaling: the normal scores of some continuous inputs are drawn with a larger
/// standard deviation along a few directions, so that tails there hold many points of small weight. Reflections turn
/// each direction onto one Sobol coordinate. That leaves the law as it is, and a kink across the direction is then
/// integrated as well as one in a single input.
/// </summary>
internal sealed class ImportanceSampler : InputGroup
{
    /// <summary>No score goes beyond this, past which a normal law has 6e-16 and no pilot has looked.</summary>
    public const double LargestScore = 8;

    private readonly Distribution[] laws;
    private readonly List<Axis> axes = [];

    /// <summary>The directions must be linearly independent. Each is taken less its parts along those before.</summary>
    public ImportanceSampler(int[] sources, Distribution[] laws, IEnumerable<ImportanceDirection> directions)
        : base(sources)
    {
        this.laws = laws;
        foreach (var direction in directions)
        {
            axes.Add(AxisOf(direction));
        }
    }

    public override bool IsWeighted => axes.Exists(axis => axis.ScaleFactor > 1);

    public override void Draw(in PointBlock block, Span<double> rows)
    {
        for (int input = 0; input < laws.Length; input++)
        {
            block.Fill(Sources[input], Row(rows, input, block));
        }

        NormalQuantile.Apply(rows[..(laws.Length * block.Length)], 0, 1);
        Stretch(block, rows);
        for (int k = axes.Count - 1; k >= 0; k--)
        {
            Reflect(axes[k].Mirror, block, rows);
        }

        for (int input = 0; input < laws.Length; input++)
        {
            laws[input].FromScores(Row(rows, input, block));
        }
    }

    /// <summary>x ← x − 2⟨m, x⟩m for every sample of the block.</summary>
    private static void Reflect(double[]? mirror, in PointBlock block, Span<double> rows)
    {
        Span<double> along = stackalloc double[block.Length];
        for (int input = 0; input < mirror?.Length; input++)
        {
            Kernels.AddScaled(mirror[input], Row(rows, input, block), along);
        }

        for (int input = 0; input < mirror?.Length; input++)
        {
            Kernels.AddScaled(-2 * mirror[input], along, Row(rows, input, block));
        }
    }

    /// <summary>A score ε that is stretched by s weighs s·exp(−(s² − 1)ε²/2), the ratio of the two densities.</summary>
    private void Stretch(in PointBlock block, Span<double> rows)
    {
        var weights = Row(rows, laws.Length, block);
        weights.Clear();
        if (!IsWeighted)
        {
            return;
        }

        foreach (var (input, scaleFactor, _) in axes)
        {
            var scores = Row(rows, input, block);
            double logScaleFactor = Math.Log(scaleFactor);
            double fall = (scaleFactor * scaleFactor - 1) / 2;
            for (int k = 0; k < scores.Length; k++)
            {
                weights[k] += logScaleFactor - fall * scores[k] * scores[k];
                scores[k] = Kernels.Clamp(scaleFactor * scores[k], -LargestScore, LargestScore);
            }
        }

        Lanes.Exp(weights);
    }

    /// <summary>
    /// Householder's reflection between a direction, as the earlier ones have turned it, and an axis.
    /// </summary>
    private Axis AxisOf(ImportanceDirection wanted)
    {
        double[] direction = [.. wanted.Direction];
        foreach (var earlier in axes)
        {
            if (earlier.Mirror is { } mirror)
            {
                Kernels.AddScaled(-2 * Kernels.Dot(mirror, direction), mirror, direction);
            }

            direction[earlier.Input] = 0;
        }

        Kernels.Scale(1 / Kernels.Norm(direction), direction);
        int[] involved = Indices.Where(direction.Length, input => direction[input] != 0);
        if (involved is [int only])
        {
            return new(only, wanted.ScaleFactor, null);
        }

        // Early Sobol coordinates are the best spread.
        int first = involved[0];
        direction[first] += Math.CopySign(1, direction[first]);
        Kernels.Scale(1 / Kernels.Norm(direction), direction);
        return new(first, wanted.ScaleFactor, direction);
    }

    private sealed record Axis(int Input, double ScaleFactor, double[]? Mirror);
}
