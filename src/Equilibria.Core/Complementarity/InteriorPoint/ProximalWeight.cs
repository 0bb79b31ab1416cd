using Equilibria.Runtime;

namespace Equilibria.Complementarity.InteriorPoint;

/// <summary>
/// The scaled weight ρ of a proximal term, which turns the Newton system into (J + D + ρ·I)·Δ = r, as in
/// pseudo-transient continuation. It is zero while Newton's own steps serve. When it is large, the iterates follow the
/// flow of −F.
/// </summary>
internal sealed class ProximalWeight
{
    /// <summary>The weight starts here when it is needed, and is dropped below the least.</summary>
    private const double First = 1e-3;
    private const double Least = 1e-9;
    private const double Largest = 1e6;
    private const double Factor = 10;

    /// <summary>The weight rises after a step that the line search has cut to less than this length.</summary>
    private const double ShortStep = 0.1;

    /// <summary>It falls after a step that only the bounds have cut, and to no less than this length.</summary>
    private const double LongStep = 0.2;

    private double value;

    public double Value => value;

    /// <summary>Whether steps are by now too short to get anywhere.</summary>
    public bool IsExhausted => value >= Largest;

    public void Reset() => value = 0;

    public void Raise() => value = Math.Max(First, Factor * value);

    /// <summary>Turns a negative curvature into as much positive.</summary>
    public void Outweigh(double curvature) => value = Math.Max(2 * value, value - 2 * curvature);

    /// <summary>From the step length that was taken, and the one that the bounds allowed.</summary>
    public void Update(double taken, double allowed, bool isJammed)
    {
        bool isCutByLineSearch = taken < allowed;
        if (isJammed || (isCutByLineSearch && taken < ShortStep))
        {
            Raise();
        }
        else if (!isCutByLineSearch && taken > LongStep)
        {
            value = value > Least ? value / Factor : 0;
        }
    }

    public void Transfer(Archive archive) => archive.Transfer("proximal weight", ref value);
}
