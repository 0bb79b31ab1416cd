using Equilibria.Modeling.Compilation;
using Equilibria.Numerics;

namespace Equilibria.Newton;

/// <summary>
/// Measures a <see cref="KktSystem"/>'s scales by secants in a few random directions. Secants, unlike derivatives, stay
/// moderate on a kink or beside a pole, where a huge derivative would make any residual look small.
/// </summary>
internal sealed class ScaleProbe(KktSystem system, ReadOnlySpan<double> point, Scales scales)
{
    private const double Reach = 0.1;

    private readonly double[] z = [.. point];
    private readonly double[] moved = [.. point];
    private readonly double[] factors = new double[point.Length];
    private readonly double[] here = new double[point.Length];
    private readonly double[] there = new double[point.Length];
    private readonly int n = system.Variables;
    private readonly int size = system.Size;
    private readonly int probes = system.Size > 200 ? 4 : 8;
    private readonly RandomSequence random = new(0);

    public void Measure()
    {
        for (int i = 0; i < n; i++)
        {
            scales.Point[i] = Problem.Magnitude(z[i], system.Lower[i], system.Upper[i]);
        }

        double[] change = Secants((at, result) => system.Map(at, system.Samples, Smoothing.None, [], result), 0, n);
        double[] own = new double[size];
        double logEnergy = 0;
        double counted = 0;
        for (int i = 0; i < n; i++)
        {
            own[i] = double.IsFinite(here[i]) ? change[i] + Math.Abs(here[i]) : 0;
            if (own[i] > 0)
            {
                logEnergy += Math.Log(own[i] * scales.Point[i]);
                counted += 1;
            }
        }

        double energy = counted > 0 ? Math.Exp(logEnergy / counted) : 1;
        if (size > n)
        {
            AddConstraints(own, energy);
        }

        // Where H is flat and zero there is nothing to measure, so the last measurement stands.
        for (int i = 0; i < size; i++)
        {
            scales.Map[i] =
                own[i] is > 0 and < double.PositiveInfinity ? own[i]
                : scales.Map[i] > 0 ? scales.Map[i]
                : energy / scales.Point[i];
        }
    }

    /// <summary>
    /// A multiplier is sized so that its force is no larger than the map's own on any variable that it touches.
    /// </summary>
    private void AddConstraints(double[] own, double energy)
    {
        var leverage = new double[size];
        double largest = 0;
        for (int i = 0; i < n; i++)
        {
            largest = Math.Max(largest, own[i] * scales.Point[i]);
        }

        for (int probe = 0; probe < probes; probe++)
        {
            for (int i = 0; i < size; i++)
            {
                factors[i] = i < n && own[i] > 0 ? random.NextProbe() / own[i] : 0;
            }

            system.Force(z, factors, Smoothing.All, system.Widths.At(0), there);
            for (int k = n; k < size; k++)
            {
                leverage[k] += there[k] * there[k] / probes;
            }
        }

        double[] tightening = Secants((at, result) => system.Force(at, [], Smoothing.None, [], result), 0, n);
        for (int k = n; k < size; k++)
        {
            own[k] = tightening[k] + Math.Abs(here[k]);
            double natural =
                leverage[k] is > 0 and < double.PositiveInfinity ? 1 / Math.Sqrt(leverage[k])
                : own[k] > 0 ? energy / own[k]
                : energy;

            // Near the centre of a round constraint its gradient vanishes, but the multiplier that it will need does
            // not grow for that.
            scales.Point[k] = Math.Max(
                Math.Abs(z[k]),
                largest > 0 ? Math.Min(natural, 10 * largest / tightening[k]) : natural
            );
        }

        double[] pushing = Secants((at, result) => system.Force(at, [], Smoothing.None, [], result), n, size);
        for (int i = 0; i < n; i++)
        {
            own[i] += tightening[i] + pushing[i];
        }
    }

    /// <summary>
    /// How much each entry changes as the coordinates from..to move by their sizes. A coordinate's two sides count by
    /// their geometric mean, since one steep side must not loosen the tests. Leaves the value at the point in
    /// <see cref="here"/>.
    /// </summary>
    private double[] Secants(VectorMap function, int from, int to)
    {
        double[] up = new double[size];
        double[] down = new double[size];
        Array.Clear(here);
        Array.Clear(there);
        function(z, here);
        for (int probe = 0; probe < probes; probe++)
        {
            for (int i = from; i < to; i++)
            {
                factors[i] = probe % 2 == 0 ? random.NextProbe() : -factors[i];
            }

            double reach = Reach * 10;
            do
            {
                reach /= 10;
                for (int i = from; i < to; i++)
                {
                    double step = reach * factors[i] * scales.Point[i];
                    moved[i] =
                        z[i] + step > system.Lower[i] && z[i] + step < system.Upper[i]
                            ? z[i] + step
                            : Math.Clamp(z[i] - step, system.Lower[i], system.Upper[i]);
                }

                function(moved, there);
            } while (reach > 1e-7 && LeftTheDomain());
            for (int i = 0; i < size; i++)
            {
                bool movedItself = i >= from && i < to;
                double slope = (there[i] - here[i]) / (reach * (movedItself ? Math.Abs(factors[i]) : 0.75));
                if (double.IsFinite(slope))
                {
                    (movedItself && factors[i] < 0 ? down : up)[i] += slope * slope * (movedItself ? 2 : 1) / probes;
                }
            }
        }

        z.CopyTo(moved, 0);
        for (int i = 0; i < size; i++)
        {
            up[i] = Math.Sqrt(
                i >= from && i < to && up[i] > 0 && down[i] > 0
                    ? Math.Sqrt(up[i]) * Math.Sqrt(down[i])
                    : Math.Max(up[i], down[i])
            );
        }

        return up;
    }

    private bool LeftTheDomain()
    {
        for (int i = 0; i < size; i++)
        {
            if (!double.IsFinite(there[i]) && double.IsFinite(here[i]))
            {
                return true;
            }
        }

        return false;
    }
}
