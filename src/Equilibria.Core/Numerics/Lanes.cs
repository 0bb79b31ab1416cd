using System.Numerics;
using System.Runtime.InteropServices;

namespace Equilibria.Numerics;

/// <summary>
/// Transcendental functions in place. Every entry goes through the vector routine, so that its bits do not depend on
/// its place in the span.
/// </summary>
internal static class Lanes
{
    public static void Exp(Span<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        foreach (ref var vector in vectors)
        {
            vector = Vector.Exp(vector);
        }

        foreach (ref double rest in x[(vectors.Length * Vector<double>.Count)..])
        {
            rest = Vector.Exp(new Vector<double>(rest))[0];
        }
    }

    public static void Log(Span<double> x)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        foreach (ref var vector in vectors)
        {
            vector = Vector.Log(vector);
        }

        foreach (ref double rest in x[(vectors.Length * Vector<double>.Count)..])
        {
            rest = Vector.Log(new Vector<double>(rest))[0];
        }
    }
}
