using Equilibria.Numerics;

namespace Equilibria.Sampling.Plans;

/// <summary>
/// Continuous inputs whose normal scores are sampled wider than their law along a few directions, so that tails there
/// hold many points of small weight. Reflections turn each direction onto one Sobol coordinate. That leaves the law as
/// it is, and a kink across the direction is then integrated as well as one in a single input.
/// </summary>
internal sealed class WidenedInputs : InputGroup
{
    /// <summary>No score goes beyond this, past which a normal law has 6e-16 and no pilot has looked.</summary>
    public const double Reach = 8;

    private readonly Distribution[] laws;
    private readonly List<Axis> axes = [];

    /// <summary>The bearings must be linearly independent. Each is taken less its parts along those before.</summary>
    public WidenedInputs(int[] sources, Distribution[] laws, IEnumerable<Bearing> bearings)
        : base(sources)
    {
        this.laws = laws;
        foreach (var bearing in bearings)
        {
            axes.Add(AxisOf(bearing));
        }
    }

    public override bool IsWeighted => axes.Exists(axis => axis.Widening > 1);

    public override void Draw(in PointBlock block, Span<double> rows)
    {
        for (int input = 0; input < laws.Length; input++)
        {
            block.Fill(Sources[input], Row(rows, input, block));
        }

        NormalQuantile.Apply(rows[..(laws.Length * block.Length)], 0, 1);
        Widen(block, rows);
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
    private void Widen(in PointBlock block, Span<double> rows)
    {
        var weights = Row(rows, laws.Length, block);
        weights.Clear();
        if (!IsWeighted)
        {
            return;
        }

        foreach (var (input, widening, _) in axes)
        {
            var scores = Row(rows, input, block);
            double logWidening = Math.Log(widening);
            double fall = (widening * widening - 1) / 2;
            for (int k = 0; k < scores.Length; k++)
            {
                weights[k] += logWidening - fall * scores[k] * scores[k];
                scores[k] = Kernels.Clamp(widening * scores[k], -Reach, Reach);
            }
        }

        Lanes.Exp(weights);
    }

    /// <summary>
    /// Householder's reflection between a direction, as the earlier ones have turned it, and an axis.
    /// </summary>
    private Axis AxisOf(Bearing bearing)
    {
        double[] direction = [.. bearing.Direction];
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
            return new(only, bearing.Widening, null);
        }

        // Early Sobol coordinates are the best spread.
        int first = involved[0];
        direction[first] += Math.CopySign(1, direction[first]);
        Kernels.Scale(1 / Kernels.Norm(direction), direction);
        return new(first, bearing.Widening, direction);
    }

    private sealed record Axis(int Input, double Widening, double[]? Mirror);
}
