namespace Equilibria.Complementarity.ActiveSet;

/// <summary>
/// Watches undamped Newton steps: whether they have converged, and whether they are worth going on with.
/// </summary>
internal sealed class ConvergenceMonitor
{
    /// <summary>What rounding can leave in a long row, or after an ill-conditioned step.</summary>
    private const double RoundingMerit = 1e-13;

    /// <summary>The steps have stalled once the merit has failed to halve for this many of them.</summary>
    private const int StallSteps = 3;

    /// <summary>After this many steps, each must be shorter than the one before.</summary>
    private const int StepsBeforeContraction = 12;

    /// <summary>
    /// At a root of multiplicity m, a step is (m − 1)/m of the one before. Steps that shrink less than this are
    /// following a tail that has no root.
    /// </summary>
    private const double SlowestContraction = 0.98;

    /// <summary>Newton's method contracts far more than this near a simple root.</summary>
    private const double FastContraction = 0.25;

    /// <summary>A step that leaves less than this fraction of the merit has removed most of the error.</summary>
    private const double LargeDecrease = 0.1;

    /// <summary>A scaled step this long means that the equations of the free unknowns have no solution.</summary>
    private const double DivergentLength = 1e4;

    private double bestMerit = double.PositiveInfinity;
    private double merit;
    private double length;
    private double contraction = 1;
    private bool hasDecreasedMuch;
    private int stepsWithoutProgress;

    public int Steps { get; private set; }

    /// <summary>The last step's length, relative as the tolerance is.</summary>
    public double Correction { get; private set; } = double.PositiveInfinity;

    public bool HasStalled => stepsWithoutProgress > StallSteps;

    public bool Diverges =>
        length > DivergentLength || (Steps > StepsBeforeContraction + 1 && contraction >= SlowestContraction);

    public bool IsSlow => Steps > 1 && contraction > FastContraction;

    /// <param name="newMerit">The merit at a new point.</param>
    /// <param name="isComparable">
    /// Whether later points must improve on it. An interior point's merit is of another kind.
    /// </param>
    public void RecordPoint(double newMerit, bool isComparable)
    {
        stepsWithoutProgress = newMerit < bestMerit / 2 ? 0 : stepsWithoutProgress + 1;
        bestMerit = stepsWithoutProgress == 0 && isComparable ? newMerit : bestMerit;
        hasDecreasedMuch = newMerit <= LargeDecrease * merit;
        merit = newMerit;
    }

    /// <param name="correction">A step's length as the tolerance measures it.</param>
    /// <param name="newLength">Its length in a scaling that is the same for all steps.</param>
    public void RecordStep(double correction, double newLength)
    {
        Correction = correction;
        contraction = Steps == 0 ? 1 : newLength / length;
        length = newLength;
        Steps++;
    }

    /// <summary>
    /// Unless the last step removed most of the error, those still to come add up as a geometric series.
    /// </summary>
    public bool HasConverged(double tolerance)
    {
        double error = hasDecreasedMuch ? Correction : Correction / Math.Max(0, 1 - contraction);
        return error <= tolerance || (stepsWithoutProgress > 0 && merit <= RoundingMerit);
    }
}
