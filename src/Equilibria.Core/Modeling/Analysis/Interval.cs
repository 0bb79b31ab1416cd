namespace Equilibria.Modeling.Analysis;

/// <summary>The values that an expression may take, or more.</summary>
internal readonly record struct Interval(double Low, double High)
{
    public static Interval All => new(double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>1 if no value is negative, −1 if none is positive, and else 0.</summary>
    public int Sign =>
        this switch
        {
            { Low: >= 0 } => 1,
            { High: <= 0 } => -1,
            _ => 0,
        };

    /// <summary>The sign, if no value is zero either.</summary>
    public int StrictSign => Low > 0 || High < 0 ? Sign : 0;

    public Interval Absolute => new(Sign == 0 ? 0 : Math.Min(Math.Abs(Low), Math.Abs(High)), Math.Max(-Low, High));

    public Interval Reciprocal =>
        Sign switch
        {
            1 => new(1 / High, 1 / Math.Abs(Low)),
            -1 => -(-this).Reciprocal,
            _ => All,
        };

    /// <summary>The part on which a root, a logarithm or a fractional power is defined.</summary>
    public Interval NotNegative => new(Math.Max(Low, 0), Math.Max(High, 0));

    public static Interval operator -(Interval a) => new(-a.High, -a.Low);

    public static Interval operator +(Interval a, Interval b) => Between(a.Low + b.Low, a.High + b.High);

    public static Interval operator *(Interval a, Interval b)
    {
        var ofLow = Between(Product(a.Low, b.Low), Product(a.Low, b.High));
        var ofHigh = Between(Product(a.High, b.Low), Product(a.High, b.High));
        return new(Math.Min(ofLow.Low, ofHigh.Low), Math.Max(ofLow.High, ofHigh.High));
    }

    /// <summary>Between two numbers in either order; everything if one is undefined.</summary>
    public static Interval Between(double a, double b) =>
        double.IsNaN(a) || double.IsNaN(b) ? All : new(Math.Min(a, b), Math.Max(a, b));

    /// <summary>An infinite end is only approached, so zero times it is zero.</summary>
    private static double Product(double a, double b) => a == 0 || b == 0 ? 0 : a * b;
}
