namespace Equilibria.LinearAlgebra;

/// <summary>A rotation of a plane.</summary>
internal readonly record struct Givens(double Cosine, double Sine)
{
    /// <summary>The rotation that takes (a, b) to (length, 0).</summary>
    public static Givens Zeroing(double a, double b, out double length)
    {
        length = double.Hypot(a, b);
        return new(a / length, b / length);
    }

    public void Rotate(ref double a, ref double b) => (a, b) = (Cosine * a + Sine * b, Cosine * b - Sine * a);
}
