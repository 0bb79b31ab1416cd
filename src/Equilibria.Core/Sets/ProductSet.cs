using Equilibria.LinearAlgebra;
using static System.FormattableString;

namespace Equilibria.Sets;

/// <summary>
/// Sets over disjoint groups of coordinates. The coordinates that are in none of them only have their bounds.
/// </summary>
internal sealed class ProductSet(double[] lower, double[] upper, ProductSet.Part[] parts) : FeasibleSet(lower, upper)
{
    internal Part[] Parts => parts;

    internal override string Kind
    {
        get
        {
            var kinds = parts.CountBy(part => part.Set.Kind).Select(kind => Invariant($"{kind.Value} × {kind.Key}"));
            bool leavesABox = parts.Sum(part => part.Indices.Length) < Dimension;
            return "product of " + string.Join(", ", kinds) + (leavesABox ? " and a box" : "");
        }
    }

    internal override int ScratchLength { get; } = LargestScratch(parts);

    internal override bool IsCostly => Array.Exists(parts, part => part.Set.IsCostly);

    internal override double Diameter
    {
        get
        {
            var widths = new double[Dimension];
            Kernels.Subtract(Upper, Lower, widths);
            foreach (var (indices, set) in parts)
            {
                for (int k = 0; k < indices.Length; k++)
                {
                    widths[indices[k]] = k == 0 ? set.Diameter : 0;
                }
            }

            return Kernels.Norm(widths);
        }
    }

    /// <summary>Any set as parts of a product.</summary>
    public static Part[] PartsOf(FeasibleSet set) =>
        set switch
        {
            ProductSet product => product.Parts,
            BoxSet => [],
            _ => [new([.. Enumerable.Range(0, set.Dimension)], set)],
        };

    internal override void Project(Span<double> x, Span<double> scratch)
    {
        foreach (var (indices, set) in parts)
        {
            var own = scratch[..indices.Length];
            for (int k = 0; k < indices.Length; k++)
            {
                own[k] = x[indices[k]];
            }

            set.Project(own, scratch[indices.Length..]);
            for (int k = 0; k < indices.Length; k++)
            {
                x[indices[k]] = own[k];
            }
        }

        Kernels.Clamp(x, Lower, Upper);
    }

    private static int LargestScratch(Part[] parts)
    {
        int largest = 0;
        foreach (var part in parts)
        {
            largest = Math.Max(largest, part.Indices.Length + part.Set.ScratchLength);
        }

        return largest;
    }

    internal sealed record Part(int[] Indices, FeasibleSet Set);
}
