namespace Equilibria.Complementarity;

/// <summary>
/// The weight, in scaled units, with which a step is pulled back to its start. It is zero while Newton's own steps
/// serve. When it is large, the iterates follow the flow of −H.
/// </summary>
internal struct ProximalWeight
{
    /// <summary>The weight starts here when it is needed, and is dropped below the least.</summary>
    private const double First = 1e-3;

    private const double Least = 1e-9;
    private const double Most = 1e6;
    private const double Factor = 10;

    /// <summary>A step that the line search cut to less than this share is jammed.</summary>
    private const double JammedShare = 0.1;

    /// <summary>A step that only the bounds have cut, and to no less than this share, is free.</summary>
    private const double FreeShare = 0.2;

    public double Value { get; private set; }

    /// <summary>Whether steps are by now too short to get anywhere.</summary>
    public readonly bool IsSpent => Value >= Most;

    public void Raise() => Value = Math.Max(First, Factor * Value);

    /// <summary>Turns a negative curvature into as much positive.</summary>
    public void Outweigh(double curvature) => Value = Math.Max(2 * Value, Value - 2 * curvature);

    /// <summary>Learns from the share of a step that was taken, beside the share that the bounds allowed.</summary>
    public void Learn(double taken, double allowed)
    {
        bool isCutByCurvature = taken < allowed;
        if (isCutByCurvature && taken < JammedShare)
        {
            Raise();
        }
        else if (!isCutByCurvature && taken > FreeShare)
        {
            Value = Value > Least ? Value / Factor : 0;
        }
    }
}
