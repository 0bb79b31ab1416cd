namespace Equilibria.Complementarity;

/// <summary>
/// The derivatives of a complementarity problem's data by a parameter: of F at a point, and of the bounds.
/// </summary>
internal sealed class DataChange(int size)
{
    public double[] Value { get; } = new double[size];

    public double[] Lower { get; } = new double[size];

    public double[] Upper { get; } = new double[size];
}
