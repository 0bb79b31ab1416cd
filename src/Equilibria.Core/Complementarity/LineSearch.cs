using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity;

/// <summary>A Newton step, and the linear model that it came from.</summary>
/// <param name="From">Where it starts.</param>
/// <param name="Jacobian">The Jacobian there.</param>
/// <param name="Move">The whole step.</param>
/// <param name="Stiffness">What the barrier added to the diagonal.</param>
/// <param name="Noise">The scaled length below which a step is only the error of the linear solver.</param>
internal readonly record struct NewtonStep(
    Iterate From,
    Jacobian Jacobian,
    double[] Move,
    double[] Stiffness,
    double Noise
);

/// <summary>
/// Finds how far Newton's model holds along a step, by Deuflhard's test: it sets the step that the same matrix would
/// take from a trial point against this one. Unlike a test on the residual, that does not depend on the rows' scales.
/// </summary>
internal sealed class LineSearch(Mcp system, KktSolver matrix, Scaling scaling)
{
    /// <summary>No step moves an unknown in which H is curved by more than this many times its size.</summary>
    private const double LongestMove = 10;

    private const int MostHalvings = 30;

    /// <summary>The next step is only compared with this one, so two digits of it are enough.</summary>
    private const double OutlookAccuracy = 0.01;

    /// <summary>
    /// The next step goes the same way if the cosine between the two is above this, and the entries that turn back
    /// weigh less than this share of the others.
    /// </summary>
    private const double SameWayCosine = 0.5;

    private const double MostTurningBack = 0.05;

    /// <summary>
    /// Near a simple root the next step is far shorter than this share of a whole one. If it is not, there is still a
    /// long way to go.
    /// </summary>
    private const double SlowContraction = 0.3;

    private readonly double[] mismatch = new double[system.Size];
    private readonly double[] repair = new double[system.Size];

    /// <summary>The point that was last tried.</summary>
    public Iterate Trial { get; } = new(system.Size);

    /// <summary>Puts the trial point a share of the step ahead. Returns that share, or 0 if H is not finite.</summary>
    public double Take(in NewtonStep step, double share)
    {
        Kernels.Combine(1, step.From.Point, share, step.Move, Trial.Point);
        for (int i = 0; i < system.Size; i++)
        {
            Trial.Point[i] = system.Clamp(i, Trial.Point[i]);
        }

        if (!system.IsAffine)
        {
            system.UpdateDefined(Trial.Point);
        }

        return system.TryEvaluate(Trial) ? share : 0;
    }

    /// <summary>Puts the trial point as far ahead as is safe, and returns that share of the step, or 0.</summary>
    /// <param name="step">The step.</param>
    /// <param name="longest">The share to try first, at most 1.</param>
    /// <param name="room">The share to which a whole step may be lengthened.</param>
    /// <param name="followsFlow">Whether the next step may be longer than this, provided it goes the same way.</param>
    public double Find(in NewtonStep step, double longest, double room, bool followsFlow)
    {
        double trusted = TrustedShare(step.Move);
        double share = Math.Min(longest, trusted);
        for (int halvings = 0; halvings <= MostHalvings; halvings++)
        {
            var outlook = Try(step, share);
            if (outlook.Accepts(share, followsFlow))
            {
                bool isFarOff = share == 1 && outlook.GoesOn && outlook.Ratio > SlowContraction;
                return isFarOff ? Lengthen(step, Math.Min(trusted, room)) : share;
            }

            share /= 2;
        }

        return 0;
    }

    private double TrustedShare(double[] move)
    {
        double trusted = double.PositiveInfinity;
        bool[] isNonlinear = system.NonlinearColumns!;
        for (int i = 0; i < system.FirstDefined; i++)
        {
            if (isNonlinear[i])
            {
                trusted = Math.Min(trusted, LongestMove * scaling.Size[i] / Math.Abs(move[i]));
            }
        }

        return trusted;
    }

    /// <summary>
    /// On an exponential, Newton's steps all have one length however far there is to go. So the step is doubled for as
    /// long as the next would go the same way.
    /// </summary>
    private double Lengthen(in NewtonStep step, double most)
    {
        double share = 1;
        while (2 * share <= most && Try(step, 2 * share).GoesOn)
        {
            share *= 2;
        }

        return Take(step, share);
    }

    private Outlook Try(in NewtonStep step, double share)
    {
        if (Take(step, share) == 0)
        {
            return Outlook.Undefined;
        }

        step.Jacobian.Multiply(step.Move, mismatch);
        for (int i = 0; i < mismatch.Length; i++)
        {
            mismatch[i] = step.From.Value[i] + share * mismatch[i] - Trial.Value[i];
        }

        return matrix.Solve(mismatch, repair, OutlookAccuracy) ? Compare(step, share) : Outlook.Undefined;
    }

    /// <summary>The next step is the rest of this one, plus the repair of what the linear model missed.</summary>
    private Outlook Compare(in NewtonStep step, double share)
    {
        double before = 0;
        double after = 0;
        double along = 0;
        double against = 0;
        for (int i = 0; i < system.FirstDefined; i++)
        {
            double weight = 1 / scaling.Size[i] + step.Stiffness[i] / scaling.Row[i];
            double now = weight * step.Move[i];
            double next = weight * ((1 - share) * step.Move[i] + repair[i]);
            before += now * now;
            after += next * next;
            along += Math.Max(0, now * next);
            against += Math.Max(0, -now * next);
        }

        bool goesOn = against < MostTurningBack * along && along > SameWayCosine * Math.Sqrt(before * after);
        return new(after <= step.Noise * step.Noise ? 0 : Math.Sqrt(after / before), goesOn);
    }

    /// <summary>How long the next step would be beside this one, and whether it would go the same way.</summary>
    private readonly record struct Outlook(double Ratio, bool GoesOn)
    {
        public static Outlook Undefined => new(double.PositiveInfinity, GoesOn: false);

        /// <summary>A linear H would leave 1 − share. A quarter of that gain is asked for.</summary>
        public bool Accepts(double share, bool followsFlow) => Ratio <= 1 - share / 4 || (followsFlow && GoesOn);
    }
}
