namespace Equilibria;

/// <summary>A number, with a 95% interval for its value at the true equilibrium.</summary>
/// <param name="Value">The estimate.</param>
/// <param name="Low">
/// The interval's lower end; equal to the value if nothing was sampled, and null if no honest interval exists.
/// </param>
/// <param name="High">The interval's upper end, likewise.</param>
public readonly record struct Estimate(double Value, double? Low, double? High)
{
    internal static Estimate Exact(double value) => new(value, value, value);

    internal static Estimate WithoutInterval(double value) => new(value, null, null);

    /// <summary>Subtracting from zero never makes −0.</summary>
    internal Estimate Negated() => new(0 - Value, 0 - High, 0 - Low);
}
