namespace Equilibria;

/// <summary>The derivative of one figure of a result by a parameter.</summary>
/// <param name="Below">
/// The derivative at values just below the parameter's. Null if the figure jumps there or is not unique, or if the
/// model has no equilibrium on that side.
/// </param>
/// <param name="Above">The derivative at values just above it, likewise.</param>
public readonly record struct Slope(double? Below, double? Above) : IFormattable
{
    /// <summary>The derivative, where both sides have the same; null at a kink.</summary>
    public double? Value => Below == Above ? Above : null;

    /// <summary>The derivative, or else the derivative on each side.</summary>
    public override string ToString() => ToString(null, null);

    /// <summary>The same, with each number in a format of <see cref="double"/>.</summary>
    public string ToString(string? format, IFormatProvider? formatProvider)
    {
        return Below == Above ? Show(Above) : $"{Show(Below)} below, {Show(Above)} above";

        string Show(double? slope) => slope?.ToString(format, formatProvider) ?? "none";
    }
}
