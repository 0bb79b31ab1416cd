using Equilibria.Certificates;
using Equilibria.Methods.Auto;
using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Running;

namespace Equilibria.Solving;

/// <summary>
/// Certifies the point of a method that cannot measure its own error. An iterate's spread says nothing of its bias,
/// whether from its start, its regularization or its smoothing. So the nearest equilibrium is located afresh, on other
/// samples, and the intervals hold both it and the point.
/// </summary>
internal static class Reference
{
    /// <summary>Returns the finding, and the point's relative error; infinite if that is unknown.</summary>
    public static (Finding Finding, double Error) Locate(Run run, ReadOnlySpan<double> x)
    {
        var problem = run.Problem;
        long? budget =
            run.StopsAtTolerance || !problem.IsSampled ? null : Math.Clamp(run.Evaluations, 2_000_000, 20_000_000);
        var options = new SolveOptions
        {
            Seed = (long)run.Key(Purpose.Reference, run.Evaluations),
            Tolerance = problem.IsSampled
                ? run.Tolerance / (run.StopsAtTolerance ? 3 : 1)
                : Math.Min(1e-8, run.Tolerance),
            Samples = budget,
        };
        var inner = new Run(problem, options, parent: run);
        x.CopyTo(inner.Start);
        var found = Finish(new AutoMethod(inner, isReference: true));
        using (run.Checking())
        {
            run.Spend(inner.Evaluations + inner.CheckEvaluations);
        }

        if (found.Status == SolveStatus.Diverged)
        {
            return (new Finding(SolveStatus.Diverged, [.. x]) { Message = found.Message }, double.PositiveInfinity);
        }

        if (found.HalfWidths is null)
        {
            return (new Finding(SolveStatus.Stopped, [.. x]), double.PositiveInfinity);
        }

        double[] z = [.. x, .. found.Point.AsSpan(x.Length)],
            h = new double[z.Length];
        double error = 0;
        for (int i = 0; i < x.Length; i++)
        {
            error = Math.Max(
                error,
                (Math.Abs(x[i] - found.Point[i]) + (double.IsNaN(found.HalfWidths[i]) ? 0 : found.HalfWidths[i]))
                    / Math.Max(1, Math.Abs(x[i]))
            );
        }

        var system = new KktSystem(run, run.Oracle);
        using (run.Checking())
        {
            system.Evaluate(
                z,
                run.Samples(Purpose.Residual, run.Evaluations, 1 << 16, run.Oracle.SampleCost),
                Smoothing.None,
                0,
                h
            );
        }

        var outcomes = Outcomes.At(run, x);
        for (int k = 0; k < outcomes.Length; k++)
        {
            if (found.Outcomes?[k] is { Low: { } low, High: { } high })
            {
                outcomes[k] = new(
                    outcomes[k].Value,
                    Math.Min(low, outcomes[k].Value),
                    Math.Max(high, outcomes[k].Value)
                );
            }
        }

        return (
            new Finding(error <= run.Tolerance ? SolveStatus.Converged : SolveStatus.Stopped, z)
            {
                Centre = found.Point,
                HalfWidths = found.HalfWidths,
                Scales = found.Scales,
                Warnings = found.Warnings,
                Outcomes = outcomes,
                Residual = PathFollower.NaturalResidual(system, found.Scales!, z, h),
            },
            error
        );
    }

    private static Finding Finish(AutoMethod method)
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
}
