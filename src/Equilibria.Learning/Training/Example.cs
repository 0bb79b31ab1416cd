using System.Runtime.InteropServices;

namespace Equilibria.Learning.Training;

/// <summary>
/// One example. Its loss, over λ, is Upper·max(0, Target − ε − s) − Lower·max(0, s − Target − ε) at the score s, and
/// its dual variable lies in [Lower, Upper]. That one form is the hinge (ε = 0, and one of the two ends zero) and the
/// ε-insensitive loss.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Example
{
    public Row Row;
    public double Target;
    public double Lower;
    public double Upper;
    public double Dual;

    /// <summary>With the bias feature. Zero until it is first needed.</summary>
    public double SquaredNorm;

    public readonly double Loss(double score, double epsilon) =>
        Upper * Math.Max(0, Target - epsilon - score) - Lower * Math.Max(0, score - Target - epsilon);

    /// <summary>The dual value that the score calls for: minus the subgradient of the loss.</summary>
    public readonly double DualValue(double score, double epsilon)
    {
        if (score < Target - epsilon)
        {
            return Upper;
        }

        return score > Target + epsilon ? Lower : 0;
    }

    /// <summary>The same, with each kink spread over a width of scores.</summary>
    public readonly double SmoothedDualValue(double score, double epsilon, double width)
    {
        double below = Math.Clamp(0.5 + (Target - epsilon - score) / width, 0, 1);
        double above = Math.Clamp(0.5 + (score - Target - epsilon) / width, 0, 1);
        return Upper * below + Lower * above;
    }

    /// <summary>The best dual value while the others stay as they are.</summary>
    public readonly double BestDual(double score, double epsilon)
    {
        double free = Dual * SquaredNorm + Target - score;
        double shrunk = Math.CopySign(Math.Max(Math.Abs(free) - epsilon, 0), free);
        return Math.Clamp(shrunk / SquaredNorm, Lower, Upper);
    }

    /// <summary>How far the score is from a kink of the loss.</summary>
    public readonly double Clearance(double score, double epsilon) => Math.Abs(Math.Abs(Target - score) - epsilon);
}
