using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// The finite bounds of one stage, as the interior point method keeps them in each scenario: the gap to each, and the
/// force with which it pushes back. Their product over the bound's weight is the level, which is driven to zero.
/// </summary>
internal sealed class LaneBarrier
{
    /// <summary>
    /// A lone bound starts to pull at this many natural sizes, lest an unknown that is free to grow drift off.
    /// </summary>
    private const double TetherLength = 100;

    /// <summary>
    /// By the time that a scenario which lags this much nears its kinks, the first stage has all but stopped.
    /// </summary>
    private const double MostLag = 1e6;

    private readonly Stage stage;

    /// <summary>
    /// The factor by which each scenario's level lags; 1 on average. An unlikely scenario does little to slow the first
    /// stage, which would run into its kinks one at a time if they were as sharp as the others'.
    /// </summary>
    private readonly LaneTable lags;
    private readonly Bound[] bounds;
    private readonly LaneTable gaps;
    private readonly LaneTable forces;
    private readonly LaneTable forceSteps;

    /// <summary>The force that each bound would have at its gap, were its product on target.</summary>
    private readonly LaneTable aims;

    /// <param name="stage">The stage.</param>
    /// <param name="probabilities">Those of its rows.</param>
    public LaneBarrier(Stage stage, double[] probabilities)
    {
        this.stage = stage;
        lags = new LaneTable(probabilities.Length, 1);
        for (int row = 0; row < probabilities.Length; row++)
        {
            lags[row, 0] = Math.Min(MostLag, (1 + 1 / (probabilities.Length * probabilities[row])) / 2);
        }

        lags.Pad();
        var finite = new List<Bound>();
        foreach (int i in Indices.Where(stage.Count, i => !stage.IsFixed(i)))
        {
            if (double.IsFinite(stage.Lower[i]))
            {
                finite.Add(new Bound { Unknown = i, Sign = 1 });
            }

            if (double.IsFinite(stage.Upper[i]))
            {
                finite.Add(new Bound { Unknown = i, Sign = -1 });
            }
        }

        bounds = [.. finite];
        gaps = new LaneTable(stage.Point.Rows, bounds.Length);
        forces = new LaneTable(stage.Point.Rows, bounds.Length);
        forceSteps = new LaneTable(stage.Point.Rows, bounds.Length);
        aims = new LaneTable(stage.Point.Rows, bounds.Length);
    }

    public int Count => bounds.Length;

    /// <summary>Puts every product at a level, at a point that is the same in all scenarios.</summary>
    public void Centre(ReadOnlySpan<double> weights, double level)
    {
        var gap = new double[Count];
        var force = new double[Count];
        for (int b = 0; b < Count; b++)
        {
            ref var bound = ref bounds[b];
            int i = bound.Unknown;
            gap[b] = bound.Sign > 0 ? stage.Point[0, i] - stage.Lower[i] : stage.Upper[i] - stage.Point[0, i];
            force[b] = level * weights[i] / gap[b];
            bound.Weight = weights[i];
            bool isLone = !double.IsFinite(stage.Upper[i] - stage.Lower[i]);
            bound.Tether = isLone ? weights[i] / (TetherLength * Math.Max(gap[b], stage.Typical[i])) : 0;
        }

        gaps.FillRows(gap);
        forces.FillRows(force);
    }

    /// <summary>
    /// Writes the stiffness Σ force/gap to the seat's diagonal, and the right side that aims every product at zero. It
    /// notes the products over their weights, and over their rows' own energies, and the largest of the latter.
    /// </summary>
    public void Predict(int group, Seat seat)
    {
        var gap = gaps[group];
        var force = forces[group];
        var diagonal = seat.Diagonal.AsSpan(0, stage.Count);
        diagonal.Clear();
        aims[group].Clear();
        Negate(stage.Value[group], stage.Step[group]);

        var levels = Lane.Zero;
        var relative = Lane.Zero;
        for (int b = 0; b < gap.Length; b++)
        {
            int i = bounds[b].Unknown;
            var product = gap[b] * force[b];
            diagonal[i] += force[b] / gap[b];
            levels += product * (1 / bounds[b].Weight);
            relative += product * (1 / (stage.Typical[i] * stage.TypicalRows[i]));
        }

        seat.Note(levels, relative, default, relative);
    }

    /// <summary>
    /// Completes a step with the forces' steps. It notes how the sum of the levels changes with the share that is
    /// taken, to first and second order, and the fastest relative fall of a gap or a force.
    /// </summary>
    public void Follow(int group, Seat seat)
    {
        var gap = gaps[group];
        var force = forces[group];
        var aim = aims[group];
        var forceStep = forceSteps[group];
        var step = stage.Step[group];
        var linear = Lane.Zero;
        var square = Lane.Zero;
        var fastest = Lane.Zero;
        for (int b = 0; b < gap.Length; b++)
        {
            var gapStep = bounds[b].Sign * step[bounds[b].Unknown];
            var growth = gapStep / gap[b];
            forceStep[b] = aim[b] - force[b] - force[b] * growth;
            double share = 1 / bounds[b].Weight;
            linear += share * (gap[b] * forceStep[b] + force[b] * gapStep);
            square += share * gapStep * forceStep[b];
            fastest = Vector.MaxNative(fastest, -Vector.MinNative(growth, forceStep[b] / force[b]));
        }

        seat.Note(linear, square, default, fastest);
    }

    /// <summary>
    /// Writes the right side that aims each product at a level, less a share of the last step's second-order term.
    /// </summary>
    public void Aim(int group, double level, double secondOrder)
    {
        var gap = gaps[group];
        var aim = aims[group];
        var forceStep = forceSteps[group];
        var right = stage.Step[group];
        var own = LevelOf(group, level);
        for (int b = 0; b < gap.Length; b++)
        {
            var missed = secondOrder * bounds[b].Sign * right[bounds[b].Unknown] * forceStep[b];
            aim[b] = (own * bounds[b].Weight - missed) / gap[b];
        }

        Negate(stage.Value[group], right);
        for (int b = 0; b < gap.Length; b++)
        {
            right[bounds[b].Unknown] += bounds[b].Sign * (aim[b] - own * bounds[b].Tether);
        }
    }

    /// <summary>Notes the squares of what the forces leave of the rows, a share of the way along their steps.</summary>
    public void MeasureImbalance(int group, Seat seat, double share, double level)
    {
        var force = forces[group];
        var forceStep = forceSteps[group];
        var scale = stage.Scale[group];
        var own = LevelOf(group, level);
        var left = seat.Work.AsSpan(0, scale.Length);
        stage.Value[group][..left.Length].CopyTo(left);
        for (int b = 0; b < force.Length; b++)
        {
            var net = force[b] + share * forceStep[b] - own * bounds[b].Tether;
            left[bounds[b].Unknown] -= bounds[b].Sign * net;
        }

        var squares = Lane.Zero;
        for (int i = 0; i < left.Length; i++)
        {
            var relative = left[i] / scale[i];
            squares = Kernels.MultiplyAdd(relative, relative, squares);
        }

        left.Clear();
        seat.Note(default, default, squares, default);
    }

    public void Move(int group, double share)
    {
        var gap = gaps[group];
        var force = forces[group];
        var forceStep = forceSteps[group];
        var step = stage.Step[group];
        for (int b = 0; b < gap.Length; b++)
        {
            gap[b] += share * bounds[b].Sign * step[bounds[b].Unknown];
            force[b] += share * forceStep[b];
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(bounds);
        Stage.Transfer(archive, gaps);
        Stage.Transfer(archive, forces);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Negate(ReadOnlySpan<Lane> values, Span<Lane> result)
    {
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = -values[i];
        }
    }

    /// <summary>No scenario lags above the first level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lane LevelOf(int group, double level) =>
        Vector.MinNative(level * lags[group][0], new Lane(Math.Max(1, level)));

    private struct Bound
    {
        public int Unknown;

        /// <summary>1 for a lower bound, and −1 for an upper one.</summary>
        public int Sign;

        public double Weight;

        /// <summary>The steady pull of a lone bound at level 1.</summary>
        public double Tether;
    }
}
