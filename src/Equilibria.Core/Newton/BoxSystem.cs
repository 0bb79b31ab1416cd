using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Newton;

/// <summary>
/// A variational inequality over a box, as Newton's method sees it: a map H, smoothed to the degree μ, and its
/// Jacobian.
/// </summary>
internal abstract class BoxSystem(double[] lower, double[] upper, Team team)
{
    public double[] Lower => lower;

    public double[] Upper => upper;

    public int Size => lower.Length;

    public Team Team => team;

    /// <summary>Whether H has kinks, and so depends on μ.</summary>
    public virtual bool IsKinked => false;

    /// <summary>Whether kinks stay smoothed over as little as μ, which magnifies rounding errors by 1/μ.</summary>
    public virtual bool IsSharp => false;

    public abstract void Evaluate(ReadOnlySpan<double> z, double smoothing, Span<double> h);

    public abstract Jacobian Linearize(ReadOnlySpan<double> z, double smoothing);

    /// <summary>Measures the scales at a point.</summary>
    public abstract void Rescale(ReadOnlySpan<double> z, Scales scales);
}

/// <summary>
/// The units of each coordinate. All of the solver's tests are in these units, which is why multiplying an objective or
/// a constraint by any factor changes nothing.
/// </summary>
internal sealed class Scales(int size)
{
    /// <summary>How large the coordinate is: max(1, |x|) for a variable.</summary>
    public readonly double[] Point = new double[size];

    /// <summary>
    /// How large its entry of H is: the entry itself, plus how much it changes when the coordinates move by their
    /// sizes.
    /// </summary>
    public readonly double[] Map = new double[size];

    public void CopyTo(Scales other)
    {
        Point.CopyTo(other.Point, 0);
        Map.CopyTo(other.Map, 0);
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer(Point);
        archive.Transfer(Map);
    }
}

/// <summary>A Jacobian as products with it, and as a matrix once someone has asked for that.</summary>
internal sealed class Jacobian(VectorMap product, int size, Team team, DenseMatrix? matrix = null)
{
    private double[]? rowNorms;

    public bool IsDense => matrix is not null;

    /// <summary>
    /// Estimates of the scaled rows' lengths, from products with random signs. They are exact for a row with one large
    /// entry.
    /// </summary>
    public double[] RowNorms(Scales scales)
    {
        if (rowNorms is not null)
        {
            return rowNorms;
        }

        int probes = size > NewtonSystem.LargestDense ? 2 : 4;
        double[] norms = new double[size];
        double[] direction = new double[size];
        double[] image = new double[size];
        for (int probe = 0; probe < probes; probe++)
        {
            RandomSequence.Fill((ulong)probe, 0, direction);
            for (int i = 0; i < size; i++)
            {
                direction[i] = Math.CopySign(scales.Point[i], direction[i] - 0.5);
            }

            Multiply(direction, image);
            for (int i = 0; i < size; i++)
            {
                norms[i] += image[i] * image[i] / probes;
            }
        }

        for (int i = 0; i < size; i++)
        {
            norms[i] = Math.Sqrt(norms[i]) / scales.Map[i] is > 1e-3 and var norm ? norm : 1;
        }

        return rowNorms = norms;
    }

    public void Multiply(ReadOnlySpan<double> direction, Span<double> result)
    {
        if (matrix is null)
        {
            product(direction, result);
        }
        else
        {
            matrix.Multiply(direction, result);
        }
    }

    /// <summary>The entries, row by row.</summary>
    public double[] Entries()
    {
        if (matrix is not null)
        {
            return matrix.Entries;
        }

        double[] entries = new double[size * size];
        double[] unit = new double[size];
        double[] column = new double[size];
        for (int j = 0; j < size; j++)
        {
            unit[j] = 1;
            product(unit, column);
            unit[j] = 0;
            for (int i = 0; i < size; i++)
            {
                entries[i * size + j] = column[i];
            }
        }

        return (matrix = new DenseMatrix(entries, size, size, team)).Entries;
    }
}
