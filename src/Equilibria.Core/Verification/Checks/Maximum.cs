namespace Equilibria.Verification.Checks;

/// <summary>The largest of some figures that are not negative, and where it was. NaN counts as infinite.</summary>
internal struct Maximum
{
    public double Value { get; private set; }

    public int Index { get; private set; }

    /// <summary>An error of zero is none, even beside a size of zero.</summary>
    public static double Ratio(double error, double size) => error == 0 ? 0 : error / size;

    public void Offer(double figure, int index)
    {
        if (!(figure <= Value))
        {
            Value = double.IsNaN(figure) ? double.PositiveInfinity : figure;
            Index = index;
        }
    }
}
