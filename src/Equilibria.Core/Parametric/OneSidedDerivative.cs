using Equilibria.Algorithms;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Parametric;

/// <summary>The slopes of a solution's figures on one side of a parameter, from one short step that way.</summary>
internal sealed class OneSidedDerivative(Problem origin, Parameter parameter, int sign)
{
    /// <summary>
    /// The step's share of the parameter. Curvature then costs the sixth digit of one side's slope, and rounding the
    /// tenth.
    /// </summary>
    private const double Share = 1e-6;

    /// <summary>On a staircase: long enough to pass many of its steps, at the price of a little curvature.</summary>
    private const double LongShare = 0.03;

    /// <summary>
    /// A figure that moves by more than this share of its size has jumped, or the step was long for it. Shorter steps
    /// tell which: they must agree with each other.
    /// </summary>
    private const double LargeChange = 1e-4;

    private const double Shortening = 1e-3;
    private const int MostShortenings = 3;
    private const double Agreement = 0.01;

    /// <summary>If no figure moves by this share of its size, the step is lengthened to keep their digits.</summary>
    private const double SmallChange = 1e-9;

    /// <summary>A change below this share of a size is rounding.</summary>
    private const double NoChange = 1e-14;

    private Problem? prepared;

    /// <summary>The step that the slopes are from.</summary>
    public double Step { get; private set; } = sign * Share * (parameter.Value == 0 ? 1 : Math.Abs(parameter.Value));

    /// <summary>Why there are no slopes, if there are none.</summary>
    public string? Obstacle { get; private set; }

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
            Obstacle = error.Message.Split('\n')[0];
        }
    }

    /// <summary>NaN for a figure that has no slope.</summary>
    public double[] Slopes(IParametricSolution solution)
    {
        double[] sizes = solution.Sizes;
        if (solution.IsStaircase)
        {
            Step *= LongShare / Share;
            prepared = null;
        }
        if (Obstacle is not null || Quotients(solution, Step) is not { } slopes)
        {
            Obstacle ??= "no equilibrium was found there";
            return Kernels.Filled(sizes.Length, double.NaN);
        }

        if (solution.IsStaircase)
        {
            return slopes;
        }

        double[] shares = Indices.Select(sizes.Length, k => slopes[k] == 0 ? 0 : Math.Abs(slopes[k] * Step) / sizes[k]);
        double largest = Kernels.MaxAbs(shares);
        if (largest is > 0 and < SmallChange)
        {
            return Sharpen(solution, slopes, Step * Share / largest);
        }

        Confirm(solution, slopes, [.. Indices.Where(shares.Length, k => shares[k] > LargeChange)]);
        return slopes;
    }

    /// <summary>The slopes over a longer step, unless they differ from these by more than their rounding.</summary>
    private double[] Sharpen(IParametricSolution solution, double[] slopes, double longer)
    {
        double[]? sharper = Quotients(solution, longer);
        Obstacle = null;
        bool IsOff(int k) => !(Math.Abs((sharper[k] - slopes[k]) * Step) <= NoChange * solution.Sizes[k]);
        if (sharper is null || Indices.Where(slopes.Length, IsOff) is not [])
        {
            return slopes;
        }

        Step = longer;
        return sharper;
    }

    /// <summary>Replaces each doubtful slope with one on which two steps agree, or with NaN.</summary>
    private void Confirm(IParametricSolution solution, double[] slopes, List<int> doubtful)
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
                bool agrees = Math.Abs(nearer[k] - slopes[k]) < Agreement * Math.Abs(nearer[k]);
                slopes[k] = nearer[k];
                return agrees;
            });
        }

        doubtful.ForEach(k => slopes[k] = double.NaN);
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
            Obstacle = error.Message.Split('\n')[0];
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
