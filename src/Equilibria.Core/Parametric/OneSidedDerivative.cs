using Equilibria.Algorithms;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Parametric;

/// <summary>
/// The derivatives of a solution's figures on one side of a parameter, by a forward or backward difference.
/// </summary>
internal sealed class OneSidedDerivative(Problem origin, Parameter parameter, int sign)
{
    /// <summary>
    /// The step's fraction of the parameter. Curvature then costs the sixth digit of a one-sided derivative, and
    /// rounding the tenth.
    /// </summary>
    private const double RelativeStep = 1e-6;

    /// <summary>
    /// Where the solution is piecewise constant: long enough to pass many of its jumps, at the price of a little
    /// curvature.
    /// </summary>
    private const double LongRelativeStep = 0.03;

    /// <summary>
    /// A figure that moves by more than this fraction of its size has jumped, or the step was long for it. Shorter
    /// steps tell which: they must agree with each other.
    /// </summary>
    private const double LargeChange = 1e-4;

    private const double Shortening = 1e-3;
    private const int MostShortenings = 3;
    private const double Agreement = 0.01;

    /// <summary>If no figure moves by this fraction of its size, the step is lengthened to keep their digits.</summary>
    private const double SmallChange = 1e-9;

    /// <summary>A change below this fraction of a size is rounding.</summary>
    private const double NoChange = 1e-14;

    private Problem? prepared;

    /// <summary>The step that the derivatives are from.</summary>
    public double Step { get; private set; } =
        sign * RelativeStep * (parameter.Value == 0 ? 1 : Math.Abs(parameter.Value));

    /// <summary>Why there are no derivatives, if there are none.</summary>
    public string? Failure { get; private set; }

    /// <summary>Builds the problem one step away, which needs no solution.</summary>
    public void Prepare()
    {
        try
        {
            prepared = parameter.ProblemAt(parameter.Value + Step);
            prepared.Precompile();
        }
        catch (InputException error)
        {
            Failure = error.Message.Split('\n')[0];
        }
    }

    /// <summary>Exact derivatives, with zero for each that would move its figure by no more than rounding.</summary>
    public double[]? WithoutRoundingNoise(double[]? exact, IParametricSolution solution)
    {
        double range = Math.Abs(Step) / RelativeStep;
        return exact is null
            ? null
            : Indices.Select(exact.Length, k =>
                Math.Abs(exact[k]) * range <= NoChange * solution.Sizes[k] ? 0 : exact[k]
            );
    }

    /// <summary>NaN for a figure that has no derivative.</summary>
    public double[] Derivatives(IParametricSolution solution)
    {
        double[] sizes = solution.Sizes;
        if (solution.IsPiecewiseConstant)
        {
            Step *= LongRelativeStep / RelativeStep;
            prepared = null;
        }
        if (Failure is not null || Quotients(solution, Step) is not { } derivatives)
        {
            Failure ??= "no equilibrium was found there";
            return Kernels.Filled(sizes.Length, double.NaN);
        }

        if (solution.IsPiecewiseConstant)
        {
            return derivatives;
        }

        double[] fractions = Indices.Select(sizes.Length, k =>
            derivatives[k] == 0 ? 0 : Math.Abs(derivatives[k] * Step) / sizes[k]
        );
        double largest = Kernels.MaxAbs(fractions);
        if (largest is > 0 and < SmallChange)
        {
            return Sharpen(solution, derivatives, Step * RelativeStep / largest);
        }

        Confirm(solution, derivatives, [.. Indices.Where(fractions.Length, k => fractions[k] > LargeChange)]);
        return derivatives;
    }

    /// <summary>
    /// The difference quotients over a longer step, unless they differ from these by more than their rounding.
    /// </summary>
    private double[] Sharpen(IParametricSolution solution, double[] derivatives, double longer)
    {
        double[]? sharper = Quotients(solution, longer);
        Failure = null;
        bool IsOff(int k) => !(Math.Abs((sharper[k] - derivatives[k]) * Step) <= NoChange * solution.Sizes[k]);
        if (sharper is null || Indices.Where(derivatives.Length, IsOff) is not [])
        {
            return derivatives;
        }

        Step = longer;
        return sharper;
    }

    /// <summary>Replaces each doubtful difference quotient with one on which two steps agree, or with NaN.</summary>
    private void Confirm(IParametricSolution solution, double[] derivatives, List<int> doubtful)
    {
        double step = Step;
        for (int round = 0; round < MostShortenings && doubtful.Count > 0; round++)
        {
            step *= Shortening;
            if (Quotients(solution, step) is not { } nearer)
            {
                break;
            }

            doubtful.RemoveAll(k =>
            {
                bool agrees = Math.Abs(nearer[k] - derivatives[k]) < Agreement * Math.Abs(nearer[k]);
                derivatives[k] = nearer[k];
                return agrees;
            });
        }

        doubtful.ForEach(k => derivatives[k] = double.NaN);
    }

    private double[]? Quotients(IParametricSolution solution, double step)
    {
        double taken = parameter.Value + step - parameter.Value;
        try
        {
            double[]? changes = taken == 0 ? null : solution.Changes(steps => After(steps * step));
            return changes is null
                ? null
                : Indices.Select(changes.Length, k =>
                    Math.Abs(changes[k]) <= NoChange * solution.Sizes[k] ? 0 : changes[k] / taken
                );
        }
        catch (InputException error)
        {
            Failure = error.Message.Split('\n')[0];
            return null;
        }
    }

    private Problem After(double distance)
    {
        var problem = (distance == Step ? prepared : null) ?? parameter.ProblemAt(parameter.Value + distance);
        return problem.HasEntriesOf(origin)
            ? problem
            : throw new InputException(Invariant($"the model has other entries at {parameter.Value + distance}"));
    }
}
