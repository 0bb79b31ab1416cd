using Equilibria.Numerics;

namespace Equilibria.Newton;

/// <summary>
/// Solves for a Newton step in scaled units: K = B⁻¹·J·A·D + εD + (I − D), where D is the slope of the smoothed
/// projection and A and B hold the scales. K is nonsingular whenever J is monotone. A small K is factorized. A large
/// one goes to GMRES, and is factorized after all if that proves slow.
/// </summary>
internal sealed class NewtonSystem(int size, Team team)
{
    public const int AlwaysDense = 48;
    public const int LargestDense = 4000;

    private readonly double[] work = new double[size];
    private readonly double[] preconditioner = new double[size];
    private readonly List<int> free = [];
    private Gmres? gmres;
    private DenseLu? lu;

    public bool UseDense = size <= AlwaysDense;

    /// <summary>False if no usable step was found.</summary>
    public bool Solve(
        Jacobian jacobian,
        Scales scales,
        double[] slope,
        double damping,
        double accuracy,
        double[] right,
        double[] step
    )
    {
        if (UseDense)
        {
            return Factorize(jacobian, scales, slope, damping, right, step);
        }

        double[] norms = jacobian.RowNorms(scales);
        for (int i = 0; i < size; i++)
        {
            preconditioner[i] = 1 / (slope[i] * (norms[i] + damping) + 1 - slope[i]);
        }

        bool couldFactorize = size <= LargestDense;
        double left = (gmres ??= new Gmres(size)).Solve(
            (v, result) =>
            {
                for (int i = 0; i < size; i++)
                {
                    work[i] = v[i] * preconditioner[i] * slope[i] * scales.Point[i];
                }

                jacobian.Multiply(work, result);
                for (int i = 0; i < size; i++)
                {
                    result[i] =
                        result[i] / scales.Map[i] + (damping * slope[i] + 1 - slope[i]) * v[i] * preconditioner[i];
                }
            },
            right,
            step,
            accuracy,
            !couldFactorize ? 2000
                : jacobian.IsDense ? 10 + size / 12
                : 10 + size / 4
        );
        if (left > accuracy && couldFactorize)
        {
            UseDense = true;
            return Factorize(jacobian, scales, slope, damping, right, step);
        }

        for (int i = 0; i < size; i++)
        {
            step[i] *= preconditioner[i];
        }

        return left < 0.9 && Kernels.AllFinite(step);
    }

    private bool Factorize(
        Jacobian jacobian,
        Scales scales,
        double[] slope,
        double damping,
        double[] right,
        double[] step
    )
    {
        // A coordinate that is held on its bound barely moves the others, so in a large system it is solved for
        // afterwards.
        double negligible = size <= AlwaysDense ? -1 : 1e-3 * damping;
        free.Clear();
        for (int i = 0; i < size; i++)
        {
            if (slope[i] > negligible)
            {
                free.Add(i);
            }
        }

        double[] entries = jacobian.Entries();
        int order = free.Count;
        var matrix = (lu ??= new DenseLu(team)).Reset(order);
        for (int c = 0; c < order; c++)
        {
            work[c] = slope[free[c]] * scales.Point[free[c]];
            preconditioner[c] = right[free[c]];
        }

        var columns = System.Runtime.InteropServices.CollectionsMarshal.AsSpan(free);
        for (int r = 0; r < order; r++)
        {
            int i = free[r];
            Span<double> source = entries.AsSpan(i * size, size);
            Span<double> target = matrix.Slice(r * order, order);
            double weight = 1 / scales.Map[i];
            for (int c = 0; c < target.Length; c++)
            {
                target[c] = source[columns[c]] * work[c] * weight;
            }

            target[r] += damping * slope[i] + 1 - slope[i];
        }

        if (!lu.Factorize())
        {
            return false;
        }

        lu.Solve(preconditioner.AsSpan(0, order));
        Array.Clear(work);
        for (int c = 0; c < order; c++)
        {
            work[free[c]] = (step[free[c]] = preconditioner[c]) * slope[free[c]] * scales.Point[free[c]];
        }

        for (int i = 0; i < size; i++)
        {
            if (slope[i] <= negligible)
            {
                step[i] =
                    (right[i] - Kernels.Dot(entries.AsSpan(i * size, size), work) / scales.Map[i]) / (1 - slope[i]);
            }
        }

        return Kernels.AllFinite(step);
    }
}
