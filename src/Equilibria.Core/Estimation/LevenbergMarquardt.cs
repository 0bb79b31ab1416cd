using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using MathNet.Numerics.LinearAlgebra;

namespace Equilibria.Estimation;

/// <summary>
/// Weighted least squares within bounds, by the damped Gauss-Newton method (Marquardt 1963; Moré 1978). An equilibrium
/// has kinks where its active set changes. So a short step that fails is a null step, whose gradient is combined with
/// the point's to the shortest vector between them (Wolfe 1975). It ends once the Gauss-Newton step is a small fraction
/// of a standard error (Bates and Watts 1981).
/// </summary>
/// <param name="unknowns">The parameters.</param>
/// <param name="weighting">The columns' weights.</param>
/// <param name="accuracy">That fraction.</param>
internal sealed class LevenbergMarquardt(Unknown[] unknowns, ColumnWeights weighting, double accuracy)
{
    /// <summary>
    /// Where the data are exact, no step is small beside the standard errors, and this relative length ends it.
    /// </summary>
    private const double LeastStep = 1e-10;

    /// <summary>The same two limits for the first weights, under which the estimates need only be rough.</summary>
    private const double RoughAccuracy = 1;
    private const double RoughStep = 1e-5;

    /// <summary>A step of up to this many standard errors stays on the kinks next to the point.</summary>
    private const double ShortStep = 0.05;
    private const int MostNullSteps = 12;
    private const int MostTrials = 300;

    /// <summary>
    /// The damping starts here when it is needed, changes by this factor, and is dropped below the least.
    /// </summary>
    private const double FirstDamping = 1e-3;
    private const double DampingFactor = 6;
    private const double LeastDamping = 1e-8;

    /// <summary>
    /// The fractions of the predicted decrease below which a step is poor, and above which it is good.
    /// </summary>
    private const double PoorGain = 0.25;
    private const double GoodGain = 0.75;

    /// <summary>
    /// A parameter that moves no weighted figure by this much, when it moves by its own size, has no derivative but
    /// rounding.
    /// </summary>
    private const double NoEffect = 1e-10;

    private readonly double[] weights = weighting.OfData;

    /// <summary>At the point, combined with those of the null steps since.</summary>
    private readonly double[] gradient = new double[unknowns.Length];
    private NormalEquations sums = new(weighting.OfData.Length, unknowns.Length);
    private bool hasSums;
    private bool weighsByResiduals;
    private double remaining = double.PositiveInfinity;
    private double damping;
    private int nullSteps;
    private int trials;

    /// <summary>The best parameters so far.</summary>
    public double[] Point { get; } = Array.ConvertAll(unknowns, unknown => unknown.Start);

    /// <summary>The parameters whose sums <see cref="Advance"/> is to be given next.</summary>
    public double[] Trial { get; } = Array.ConvertAll(unknowns, unknown => unknown.Start);

    public NormalEquations Sums => sums;

    public double[] Weights => weights;

    /// <summary>The Gauss-Newton step that is left, over the length at which the search ends.</summary>
    public double Remaining => remaining;

    public bool IsConverged => remaining <= 1;

    public bool IsRunning => !IsConverged && nullSteps <= MostNullSteps && trials < MostTrials;

    /// <summary>The parameters on which no observed figure depends at the point.</summary>
    public int[] WithoutEffect
    {
        get
        {
            var gram = sums.Gram(weighting.OfData);
            return Indices.Where(unknowns.Length, p =>
                !(Math.Sqrt(gram[p, p]) * unknowns[p].SizeAt(Point[p]) > NoEffect)
            );
        }
    }

    /// <summary>The estimate of the variance of a weighted residual.</summary>
    private double Variance => sums.Objective(weights) / Math.Max(1, Kernels.Sum(sums.Counts));

    /// <summary>Starts afresh from some parameters, which may be near the best already.</summary>
    public void Begin(double[] start, bool isNear)
    {
        start.CopyTo(Trial, 0);
        hasSums = false;
        weighsByResiduals = isNear;
        remaining = double.PositiveInfinity;
        damping = 0;
        nullSteps = 0;
        trials = 0;
    }

    /// <summary>Takes the sums at <see cref="Trial"/>, and chooses the next.</summary>
    public void Advance(NormalEquations ofTrial)
    {
        trials++;
        double[] step = new double[Point.Length];
        Kernels.Subtract(Trial, Point, step);
        if (!hasSums || IsBetter(ofTrial))
        {
            AdaptDamping(step, ofTrial);
            MoveTo(Trial, ofTrial);
            return;
        }

        bool isNullStep = RelativeToShort(step) <= 1;
        if (isNullStep)
        {
            nullSteps++;
            Aggregate(ofTrial);
        }

        damping = isNullStep ? damping : Math.Max(FirstDamping, DampingFactor * damping);
        Choose(afterNullStep: isNullStep);
    }

    /// <summary>Goes on from other parameters if they fit better.</summary>
    public void Offer(double[] parameters, NormalEquations there)
    {
        if (IsBetter(there))
        {
            Begin(parameters, isNear: false);
            MoveTo(parameters, there);
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("point", Point);
        archive.Transfer("trial", Trial);
        archive.Transfer("weights", weights);
        archive.Transfer("gradient", gradient);
        archive.Transfer("has sums", ref hasSums);
        archive.Transfer("weighs by residuals", ref weighsByResiduals);
        archive.Transfer("remaining", ref remaining);
        archive.Transfer("damping", ref damping);
        archive.Transfer("null steps", ref nullSteps);
        archive.Transfer("trials", ref trials);
        archive.Section("sums", sums.Transfer);
    }

    /// <summary>A row without an equilibrium has no residual, so first their number counts.</summary>
    private bool IsBetter(NormalEquations other) =>
        other.Failures == sums.Failures
            ? other.Objective(weights) < sums.Objective(weights)
            : other.Failures < sums.Failures;

    private void AdaptDamping(double[] step, NormalEquations ofTrial)
    {
        if (!hasSums || ofTrial.Failures != sums.Failures)
        {
            return;
        }

        double predicted = -2 * Kernels.Dot(gradient, step) - SquaredLength(step);
        double gain = (sums.Objective(weights) - ofTrial.Objective(weights)) / predicted;
        if (gain < PoorGain)
        {
            damping = Math.Max(FirstDamping, DampingFactor * damping);
        }
        else if (gain > GoodGain)
        {
            damping = damping > LeastDamping ? damping / (DampingFactor * DampingFactor) : 0;
        }
    }

    private void MoveTo(double[] parameters, NormalEquations there)
    {
        parameters.CopyTo(Point, 0);
        sums = there;
        hasSums = true;
        nullSteps = 0;
        Reweigh();
        Choose(afterNullStep: false);
    }

    private void Reweigh()
    {
        (weighsByResiduals ? weighting.OfResiduals(sums) : weighting.OfData).CopyTo(weights, 0);
        sums.Gradient(weights).CopyTo(gradient, 0);
    }

    private void Choose(bool afterNullStep)
    {
        double[] full = BoundedStep(damping: 0);
        bool isRoughlyThere = Relative(full, RoughAccuracy, RoughStep) <= 1 || nullSteps > MostNullSteps;
        if (!weighsByResiduals && isRoughlyThere)
        {
            weighsByResiduals = true;
            nullSteps = 0;
            damping = 0;
            Reweigh();
            Choose(afterNullStep: false);
            return;
        }

        remaining = afterNullStep ? RelativeToShort(full) : Relative(full, accuracy, LeastStep);
        double[] step = damping == 0 ? full : BoundedStep(damping);
        for (int p = 0; p < step.Length; p++)
        {
            Trial[p] = Math.Clamp(Point[p] + step[p], unknowns[p].Lower, unknowns[p].Upper);
        }
    }

    /// <summary>
    /// The projected Newton step (Bertsekas 1982). A parameter on a bound stays there if its gradient, or else its
    /// step, points outwards.
    /// </summary>
    private double[] BoundedStep(double damping)
    {
        var gram = sums.Gram(weights);
        int[] idle = WithoutEffect;
        int[] free = Indices.Where(Point.Length, p => !idle.Contains(p) && !IsBlocked(p, -gradient[p]));
        while (true)
        {
            double[] step = new ScaledGram(gram, free).Step(gradient, damping);
            if (!Array.Exists(free, p => IsBlocked(p, step[p])))
            {
                return step;
            }

            free = Array.FindAll(free, p => !IsBlocked(p, step[p]));
        }
    }

    private bool IsBlocked(int p, double move) =>
        move < 0 ? Point[p] <= unknowns[p].Lower : move > 0 && Point[p] >= unknowns[p].Upper;

    /// <summary>
    /// Replaces the gradient by the shortest convex combination of it and the trial's, in the norm of the steps.
    /// </summary>
    private void Aggregate(NormalEquations ofTrial)
    {
        if (ofTrial.Failures != sums.Failures)
        {
            damping = Math.Max(FirstDamping, DampingFactor * damping);
            return;
        }

        int[] idle = WithoutEffect;
        var gram = new ScaledGram(
            sums.Gram(weights),
            Indices.Where(Point.Length, p => !idle.Contains(p) && !IsBlocked(p, -gradient[p]))
        );
        double[] difference = ofTrial.Gradient(weights);
        Kernels.Subtract(difference, gradient, difference);
        double[] image = gram.Step(difference, damping: 0);
        double share = -Kernels.Dot(image, gradient) / Kernels.Dot(image, difference);
        Kernels.AddScaled(share > 0 ? Math.Min(1, share) : 0, difference, gradient);
    }

    /// <summary>A step over so many standard errors, or over a fraction of the parameters if that gives less.</summary>
    private double Relative(double[] step, double errors, double fraction)
    {
        double ofParameters =
            Kernels.MaxAbs(Indices.Select(step.Length, p => step[p] / unknowns[p].SizeAt(Point[p]))) / fraction;
        double ofErrors = Math.Sqrt(SquaredLength(step) / Variance) / errors;
        return double.MinNumber(ofParameters, ofErrors);
    }

    private double RelativeToShort(double[] step) =>
        Relative(step, Math.Max(ShortStep, accuracy), LeastStep * DampingFactor);

    private double SquaredLength(double[] step)
    {
        var vector = Vector<double>.Build.Dense(step);
        return vector * (sums.Gram(weights) * vector);
    }
}
