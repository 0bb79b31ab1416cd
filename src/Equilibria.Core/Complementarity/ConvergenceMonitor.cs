namespace Equilibria.Complementarity;

/// <summary>
/// How a run of undamped Newton steps is going: whether it has come to rest, and whether it is worth going on with.
/// </summary>
internal struct ConvergenceMonitor()
{
    /// <summary>What rounding can leave in a long row, or after an ill-conditioned step.</summary>
    private const double Noise = 1e-13;

    /// <summary>It is given up once the merit has failed to halve for this many steps.</summary>
    private const int Patience = 3;

    /// <summary>After this many steps, each must be shorter than the one before.</summary>
    private const int StepsBeforeContraction = 12;

    /// <summary>
    /// At a root of multiplicity m, a step is (m − 1)/m of the one before. Steps that shrink less than this are
    /// following a tail that has no root.
    /// </summary>
    private const double SlowestContraction = 0.98;

    /// <summary>Newton's own pace near a simple root is far quicker than this.</summary>
    private const double QuickContraction = 0.25;

    /// <summary>A step that leaves less than this share of the merit has ended most of the error.</summary>
    private const double DecisiveFall = 0.1;

    /// <summary>A step of this many sizes means that the equations of the free unknowns have no solution.</summary>
    private const double Wild = 1e4;

    private double best = double.PositiveInfinity;
    private double merit;
    private double length;
    private double contraction = 1;
    private bool fellDecisively;
    private int idle;

    /// <summary>How many steps have been found.</summary>
    public int Steps { get; private set; }

    /// <summary>The last step's length, relative as the tolerance is.</summary>
    public double Correction { get; private set; } = double.PositiveInfinity;

    public readonly bool IsStuck => idle > Patience;

    public readonly bool IsAstray =>
        length > Wild || (Steps > StepsBeforeContraction + 1 && contraction >= SlowestContraction);

    public readonly bool IsSlow => Steps > 1 && contraction > QuickContraction;

    /// <summary>Notes the merit at a new point. Only a fair mark for later points is kept as the best.</summary>
    public void Arrive(double newMerit, bool isFairMark)
    {
        idle = newMerit < best / 2 ? 0 : idle + 1;
        best = idle == 0 && isFairMark ? newMerit : best;
        fellDecisively = newMerit <= DecisiveFall * merit;
        merit = newMerit;
    }

    /// <summary>Notes a step: as the tolerance measures it, and in units that stay the same all along.</summary>
    public void Depart(double correction, double newLength)
    {
        Correction = correction;
        contraction = Steps == 0 ? 1 : newLength / length;
        length = newLength;
        Steps++;
    }

    /// <summary>
    /// Unless the last step ended most of the error, those still to come add up as a geometric series.
    /// </summary>
    public readonly bool IsAtRest(double tolerance)
    {
        double error = fellDecisively ? Correction : Correction / Math.Max(0, 1 - contraction);
        return error <= tolerance || (idle > 0 && merit <= Noise);
    }
}
