using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms;

/// <summary>
/// Certifies the point of a method that cannot measure its own error. An iterate's spread says nothing of its bias,
/// whether from its start, its regularization or its smoothing. So the nearest equilibrium is located afresh, on other
/// samples, and the intervals hold both it and the point.
/// </summary>
internal static class ReferenceSolution
{
    /// <summary>Where the method only spends a budget, the reference gets as much, within these limits.</summary>
    private const long LeastBudget = 2_000_000;

    private const long MostBudget = 20_000_000;

    /// <summary>The reference's own error takes one part in this many of the tolerance.</summary>
    private const double ToleranceDivisor = 3;

    private const int ResidualSamples = 1 << 16;

    public static Comparison Locate(Run run, ReadOnlySpan<double> x)
    {
        var found = NearestEquilibrium(run, x);
        if (found.Status == SolveStatus.Diverged)
        {
            return new(new Finding(SolveStatus.Diverged, [.. x]) { Message = found.Message });
        }

        if (found.HalfWidths is null)
        {
            return new(new Finding(SolveStatus.Stopped, [.. x]));
        }

        double[] withMultipliers = [.. x, .. found.Point.AsSpan(x.Length)];
        var comparison = Comparison.Of(withMultipliers, Indices.Select(x.Length, i => i), found);
        comparison.Finding.Residual = found.Scales is { } scales ? Residual(run, withMultipliers, scales) : null;
        comparison.Finding.Outcomes = Widened(Outcomes.At(run, x), found.Outcomes);
        return comparison;
    }

    private static Finding NearestEquilibrium(Run run, ReadOnlySpan<double> x)
    {
        using var phase = run.Trace?.Phase("reference solution");
        using var quiet = run.Trace?.Quiet();
        var inner = new Run(run.Problem, Options(run), parent: run);
        x.CopyTo(inner.Start);
        var found = Finish(new OneStageMethod(inner, isReference: true));
        using (run.Counter.Checking())
        {
            run.Counter.Spend(inner.Evaluations + inner.Counter.CheckEvaluations);
        }

        return found;
    }

    private static SolveOptions Options(Run run)
    {
        var options = new SolveOptions { Seed = (long)run.Key(Purpose.Reference, run.Evaluations) };
        if (!run.Problem.IsSampled)
        {
            return options with { Tolerance = Math.Min(SolverSettings.ExactTolerance, run.Tolerance) };
        }

        return run.StopsAtTolerance
            ? options with
            {
                Tolerance = run.Tolerance / ToleranceDivisor,
            }
            : options with
            {
                Tolerance = run.Tolerance,
                Samples = Math.Clamp(run.Evaluations, LeastBudget, MostBudget),
            };
    }

    private static Finding Finish(OneStageMethod method)
    {
        try
        {
            while (method.Step()) { }

            return method.Conclude(Ending.Finished);
        }
        catch (BudgetSpentException)
        {
            return method.Conclude(Ending.BudgetSpent);
        }
    }

    private static double Residual(Run run, double[] z, ResidualScaling scales)
    {
        var problem = run.Problem;
        var constraints = problem.Model.Constraints;
        var samples = run.Samples(Purpose.Residual, run.Evaluations, ResidualSamples, run.Oracle.SampleCost);
        var map = new double[problem.Dimension];
        var value = new double[z.Length];
        using (run.Counter.Checking())
        {
            run.Counter.Spend(run.Oracle.EvaluationsFor(samples));
            run.Oracle.Mean(z.AsSpan(0, map.Length), samples, Smoothing.None, [], map);
            run.Oracle.Mean(Quantity.Constraints, z, samples, value);
        }

        Kernels.AddScaled(1, map, value);
        double[] lower = [.. problem.Lower, .. constraints.Select(constraint => constraint.LeastMultiplier)];
        double[] upper = [.. problem.Upper, .. Kernels.Filled(constraints.Length, double.PositiveInfinity)];
        return scales.Residual(lower, upper, z, value);
    }

    /// <summary>Gives the outcomes at the point the equilibrium's intervals, widened to hold them.</summary>
    private static Estimate[] Widened(Estimate[] atPoint, Estimate[]? atEquilibrium)
    {
        for (int k = 0; k < atPoint.Length; k++)
        {
            double value = atPoint[k].Value;
            if (atEquilibrium?[k] is { Low: { } low, High: { } high })
            {
                atPoint[k] = new(value, Math.Min(low, value), Math.Max(high, value));
            }
        }

        return atPoint;
    }
}
