using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>
/// The finite bounds of a box, as an interior point method keeps them: for each, the gap to it and the force with which
/// it pushes back. Both stay positive, and their product is driven to zero.
/// </summary>
internal sealed class Barrier
{
    /// <summary>A lone bound starts to pull at this many sizes, far beyond where a solution is expected.</summary>
    private const double TetherLength = 100;

    /// <summary>
    /// An unknown whose row pushes it outwards with this share of its size is not drifting, so its tether lengthens.
    /// </summary>
    private const double DrivingShare = 0.1;

    /// <summary>When weights change, each product is brought back to within this factor of the level.</summary>
    private const double MostOffCentre = 1e3;

    private readonly Mcp system;
    private readonly Bound[] bounds;

    public Barrier(Mcp system)
    {
        this.system = system;
        int count = 0;
        for (int i = 0; i < system.Size; i++)
        {
            count += system.IsFixed(i) ? 0 : Finite(system.Lower[i]) + Finite(system.Upper[i]);
        }

        bounds = new Bound[count];
        count = 0;
        for (int i = 0; i < system.Size; i++)
        {
            if (system.IsFixed(i))
            {
                continue;
            }

            if (double.IsFinite(system.Lower[i]))
            {
                bounds[count++] = new Bound { Unknown = i, Sign = 1 };
            }

            if (double.IsFinite(system.Upper[i]))
            {
                bounds[count++] = new Bound { Unknown = i, Sign = -1 };
            }
        }

        static int Finite(double bound) => double.IsFinite(bound) ? 1 : 0;
    }

    public bool IsEmpty => bounds.Length == 0;

    /// <summary>Makes each product the level times its unknown's weight.</summary>
    public void Centre(double[] z, double[] sizes, double[] weights, double level)
    {
        foreach (ref var bound in bounds.AsSpan())
        {
            int i = bound.Unknown;
            bound.Gap = bound.Sign > 0 ? z[i] - system.Lower[i] : system.Upper[i] - z[i];
            bound.Weight = weights[i];
            bound.Tether = double.IsFinite(system.Upper[i] - system.Lower[i])
                ? 0
                : 1 / (TetherLength * Math.Max(bound.Gap, sizes[i]));
            bound.Force = level * bound.Weight / bound.Gap;
        }
    }

    /// <summary>
    /// Takes the energies at a new point as the weights. Where they have changed much, a product may be left far from
    /// the others, and would block every step, so its force is corrected.
    /// </summary>
    public void Reweigh(Scaling scaling, double[] values, double level)
    {
        foreach (ref var bound in bounds.AsSpan())
        {
            bound.Weight = scaling.Size[bound.Unknown] * scaling.Row[bound.Unknown];
            double central = level * bound.Weight / bound.Gap;
            bound.Force = Kernels.Clamp(bound.Force, central / MostOffCentre, central * MostOffCentre);
            bool isDrivenAway = bound.Sign * values[bound.Unknown] < -DrivingShare * scaling.Row[bound.Unknown];
            if (isDrivenAway)
            {
                bound.Tether = Math.Min(bound.Tether, 1 / (TetherLength * bound.Gap));
            }
        }
    }

    /// <summary>The mean of the products over the unknowns' energies: their sizes times their rows'.</summary>
    public double Complementarity(Scaling scaling)
    {
        double sum = 0;
        foreach (ref var bound in bounds.AsSpan())
        {
            sum += bound.Gap * bound.Force / (scaling.Size[bound.Unknown] * scaling.Row[bound.Unknown]);
        }

        return sum / Math.Max(1, bounds.Length);
    }

    /// <summary>
    /// Returns the level: the mean of the products over their weights. It also gives each unknown's net force, and its
    /// stiffness Σ force/gap.
    /// </summary>
    public double Measure(Span<double> forces, Span<double> stiffness)
    {
        forces.Clear();
        stiffness.Clear();
        double sum = 0;
        foreach (ref var bound in bounds.AsSpan())
        {
            int i = bound.Unknown;
            bound.Target = 0;
            sum += bound.Gap * bound.Force / bound.Weight;
            forces[i] += bound.Sign * (bound.Force - bound.Gap * bound.Force * bound.Tether);
            stiffness[i] += bound.Force / bound.Gap;
        }

        return sum / Math.Max(1, bounds.Length);
    }

    /// <summary>
    /// Completes a step of the unknowns with the forces' steps. Returns the longest share of it that keeps everything
    /// positive.
    /// </summary>
    public double Follow(ReadOnlySpan<double> step)
    {
        double fastest = 0;
        foreach (ref var bound in bounds.AsSpan())
        {
            bound.GapStep = bound.Sign * step[bound.Unknown];
            bound.ForceStep = (bound.Target - bound.Force * bound.GapStep) / bound.Gap - bound.Force;
            fastest = Math.Max(fastest, Math.Max(-bound.GapStep / bound.Gap, -bound.ForceStep / bound.Force));
        }

        return 1 / fastest;
    }

    /// <summary>The level after a share of the step.</summary>
    public double LevelAfter(double share)
    {
        double sum = 0;
        foreach (ref var bound in bounds.AsSpan())
        {
            sum += (bound.Gap + share * bound.GapStep) * (bound.Force + share * bound.ForceStep) / bound.Weight;
        }

        return sum / Math.Max(1, bounds.Length);
    }

    /// <summary>
    /// Aims each product at a level, less a share of the second-order term of the last step, and adds that to the right
    /// side.
    /// </summary>
    public void Aim(double level, double secondOrder, Span<double> right)
    {
        foreach (ref var bound in bounds.AsSpan())
        {
            bound.Target = level * bound.Weight - secondOrder * bound.GapStep * bound.ForceStep;
            right[bound.Unknown] += bound.Sign * (bound.Target / bound.Gap - level * bound.Weight * bound.Tether);
        }
    }

    /// <summary>The longest share of the step that keeps the gaps positive, whatever becomes of the forces.</summary>
    public double DistanceToBound()
    {
        double fastest = 0;
        foreach (ref var bound in bounds.AsSpan())
        {
            fastest = Math.Max(fastest, -bound.GapStep / bound.Gap);
        }

        return 1 / fastest;
    }

    /// <summary>Beyond the whole step, only the gaps go on.</summary>
    public void Move(double share)
    {
        foreach (ref var bound in bounds.AsSpan())
        {
            bound.Gap += share * bound.GapStep;
            bound.Force += Math.Min(1, share) * bound.ForceStep;
        }
    }

    /// <summary>
    /// Guesses which bounds hold at the solution: those whose gap the step closes faster than it lowers their force
    /// (Tapia's indicator). Returns how many guesses changed.
    /// </summary>
    public int Guess(Side[] sides)
    {
        int changed = 0;
        foreach (ref var bound in bounds.AsSpan())
        {
            var side = bound.Sign > 0 ? Side.Lower : Side.Upper;
            bool holds = bound.GapStep / bound.Gap < bound.ForceStep / bound.Force;
            if (holds != (sides[bound.Unknown] == side))
            {
                sides[bound.Unknown] = holds ? side : Side.Free;
                changed++;
            }
        }

        return changed;
    }

    public void Transfer(Archive archive) => archive.Transfer(bounds);

    private struct Bound
    {
        public int Unknown;

        /// <summary>1 for a lower bound, and −1 for an upper one.</summary>
        public int Sign;

        public double Gap;
        public double Force;
        public double Weight;

        /// <summary>
        /// One over the gap beyond which the bound pulls instead of pushing. Without that, an unknown that is free to
        /// grow would drift off.
        /// </summary>
        public double Tether;

        public double Target;
        public double GapStep;
        public double ForceStep;
    }
}

/// <summary>Which bound holds an unknown.</summary>
internal enum Side : byte
{
    Free,
    Lower,
    Upper,
}
