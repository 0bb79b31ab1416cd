using System.Numerics;
using System.Numerics.Tensors;

namespace Equilibria.LinearAlgebra;

/// <summary>
/// Transcendental functions in place. Every entry goes through the vector routine, so that its bits do not depend on
/// the length of its span. <see cref="TensorPrimitives"/> gives a short span to the scalar routine, which rounds
/// otherwise.
/// </summary>
internal static class Lanes
{
    public static void Exp(Span<double> x)
    {
        var vectors = Kernels.Vectors(x, out var rest);
        foreach (ref var vector in vectors)
        {
            vector = Vector.Exp(vector);
        }

        foreach (ref double entry in rest)
        {
            entry = Vector.Exp(new Vector<double>(entry))[0];
        }
    }

    public static void Log(Span<double> x)
    {
        var vectors = Kernels.Vectors(x, out var rest);
        foreach (ref var vector in vectors)
        {
            vector = Vector.Log(vector);
        }

        foreach (ref double entry in rest)
        {
            entry = Vector.Log(new Vector<double>(entry))[0];
        }
    }
}
