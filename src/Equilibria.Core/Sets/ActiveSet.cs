using Equilibria.LinearAlgebra;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Sets;

/// <summary>
/// The constraints that a projection holds as equalities: their unit normals as Q·R, and their multipliers.
/// </summary>
internal ref struct ActiveSet(int n, Span<double> memory)
{
    /// <summary>A normal with less than this outside the active ones' span depends on them.</summary>
    private const double LeastIndependence = 1e-11;

    /// <summary>A multiplier that falls more slowly than this is not falling.</summary>
    private const double LeastRate = 1e-12;

    /// <summary>The columns of Q, and room for one more.</summary>
    private readonly Span<double> basis = memory[..(n * (n + 1))];

    /// <summary>The columns of R, and room for one more.</summary>
    private readonly Span<double> triangle = memory.Slice(n * (n + 1), (n + 1) * (n + 1));

    /// <summary>How fast each multiplier falls as the new constraint's rises.</summary>
    private readonly Span<double> rates = memory[^(2 * n + 1)..^(n + 1)];

    private readonly Span<double> multipliers = memory[^(n + 1)..];
    private int count;

    /// <summary>Where the caller puts the outward unit normal of the constraint to enforce.</summary>
    public readonly Span<double> Normal { get; } = memory[^(3 * n + 1)..^(2 * n + 1)];

    public static int MemoryFor(int dimension) => checked(2 * (dimension + 1) * (dimension + 1) + 2 * dimension);

    /// <summary>Moves x until the constraint holds. False if it cannot hold together with the active ones.</summary>
    public bool Enforce(Span<double> x, double violation)
    {
        double multiplier = 0;
        while (true)
        {
            var direction = SplitNormal();
            double length = Norm(direction);
            bool isIndependent = length > LeastIndependence && count < n;
            double step = isIndependent ? violation / (length * length) : double.PositiveInfinity;
            int blocking = FirstToLeave(ref step);
            if (!double.IsFinite(step))
            {
                return false;
            }

            AddScaled(-step, direction, x);
            AddScaled(-step, rates[..count], multipliers[..count]);
            multiplier += step;
            violation -= step * length * length;
            if (blocking < 0)
            {
                Scale(1 / length, direction);
                Column(count)[count] = length;
                multipliers[count++] = multiplier;
                return true;
            }

            Drop(blocking);
        }
    }

    /// <summary>
    /// Returns the part of the normal that no active one spans, as the next column of Q, and puts the rest in the next
    /// column of R. A second pass of Gram and Schmidt's method removes what rounding left of the first.
    /// </summary>
    private readonly Span<double> SplitNormal()
    {
        Span<double> remainder = Basis(count);
        Span<double> overlaps = Column(count);
        Normal.CopyTo(remainder);
        overlaps.Clear();
        for (int pass = 0; pass < 2; pass++)
        {
            for (int j = 0; j < count; j++)
            {
                double overlap = Dot(remainder, Basis(j));
                overlaps[j] += overlap;
                AddScaled(-overlap, Basis(j), remainder);
            }
        }

        return remainder;
    }

    /// <summary>
    /// Finds the rates, and shortens the step to where a multiplier first reaches zero. Returns whose, or -1.
    /// </summary>
    private readonly int FirstToLeave(ref double step)
    {
        Column(count)[..count].CopyTo(rates);
        int blocking = -1;
        for (int j = count - 1; j >= 0; j--)
        {
            rates[j] /= Column(j)[j];
            AddScaled(-rates[j], Column(j)[..j], rates[..j]);
            if (rates[j] > LeastRate && multipliers[j] / rates[j] < step)
            {
                step = multipliers[j] / rates[j];
                blocking = j;
            }
        }

        return blocking;
    }

    /// <summary>Removes a column of R, and rotates what is left back into a triangle.</summary>
    private void Drop(int dropped)
    {
        count--;
        for (int j = dropped; j < count; j++)
        {
            Column(j + 1).CopyTo(Column(j));
            multipliers[j] = multipliers[j + 1];
        }

        for (int j = dropped; j < count; j++)
        {
            var rotation = Givens.Zeroing(Column(j)[j], Column(j)[j + 1], out _);
            for (int k = j; k < count; k++)
            {
                rotation.Rotate(ref Column(k)[j], ref Column(k)[j + 1]);
            }

            for (int i = 0; i < n; i++)
            {
                rotation.Rotate(ref basis[j * n + i], ref basis[(j + 1) * n + i]);
            }
        }
    }

    private readonly Span<double> Basis(int j) => basis.Slice(j * n, n);

    private readonly Span<double> Column(int j) => triangle.Slice(j * (n + 1), n + 1);
}
