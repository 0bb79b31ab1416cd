namespace Equilibria;

/// <summary>A number, with a 95% interval for its value at the true equilibrium.</summary>
/// <param name="Value">The estimate.</param>
/// <param name="Low">
/// The interval's lower end; equal to the value if nothing was sampled, and null if no valid interval exists.
/// </param>
/// <param name="High">The interval's upper end, likewise.</param>
public readonly record struct Estimate(double Value, double? Low, double? High) : IFormattable
{
    /// <summary>The value, and its interval in brackets unless it is exact.</summary>
    public override string ToString() => ToString(null, null);

    /// <summary>The same, with each number in a format of <see cref="double"/>.</summary>
    public string ToString(string? format, IFormatProvider? formatProvider)
    {
        string value = Value.ToString(format, formatProvider);
        if (Low is not { } low || High is not { } high)
        {
            return $"{value} (no interval)";
        }

        return low == high
            ? value
            : $"{value} ({low.ToString(format, formatProvider)} .. {high.ToString(format, formatProvider)})";
    }

    internal static Estimate Exact(double value) => new(value, value, value);

    internal static Estimate WithoutInterval(double value) => new(value, null, null);

    internal static Estimate Around(double value, double? halfWidth) =>
        halfWidth is { } half && double.IsFinite(value + half)
            ? new(value, value - half, value + half)
            : WithoutInterval(value);

    /// <summary>Subtracting from zero never makes −0.</summary>
    internal Estimate Negated() => new(0 - Value, 0 - High, 0 - Low);
}
