using Equilibria.Algorithms;
using Equilibria.Algorithms.Auto;
using Equilibria.Algorithms.FirstOrder;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification.Certificates;

namespace Equilibria.Api;

/// <summary>
/// A stochastic method on the first stage of a two-stage problem. Its reference solution is that of the default method
/// on both stages, which also gives the recourse, the multipliers and the objectives: those of the equilibrium, and not
/// of the method's point.
/// </summary>
internal sealed class FirstStageSession : ReferenceCheckedSession
{
    /// <summary>The reference solution's own error takes one part in this many of the tolerance.</summary>
    private const double ToleranceDivisor = 3;

    private readonly Run whole;
    private readonly FirstStage stage;
    private Finding? equilibrium;

    private FirstStageSession(Run whole, FirstStage stage, Run first, Method method)
        : base(first, method)
    {
        this.whole = whole;
        this.stage = stage;
    }

    protected override Run StatedRun => whole;

    public static FirstStageSession Start(Run run, Func<Run, Method> create)
    {
        var stage = new FirstStage(run.Problem, run.Options.Method);
        stage.Problem.NonConvexConstraint = run.Problem.NonConvexConstraint;
        var first = run.WithProblem(stage.Problem, stage.NewMap(run.Pool));
        return Feasibility.Restore(first, first.Start) is { } conflict
            ? throw new InputException($"{run.Options.Method} has no point to start from: {conflict}")
            : new(run, stage, first, create(first));
    }

    protected override Finding Unjudged(Ending ending)
    {
        var finding = Method.Conclude(ending);
        return new(finding.Status, Merged(whole.Start)) { Message = finding.Message };
    }

    protected override Comparison Compare()
    {
        var found = equilibrium ??= Equilibrium();
        if (found.HalfWidths is null)
        {
            var status = found.Status is SolveStatus.Infeasible or SolveStatus.Diverged
                ? found.Status
                : SolveStatus.Stopped;
            return new(new Finding(status, Merged(whole.Start)) { Message = found.Message });
        }

        var comparison = Comparison.Of(Merged(found.Point), stage.Stated, found);
        comparison.Finding.Details = found.Details;
        comparison.Finding.Parametric = found.Parametric;
        return comparison;
    }

    /// <summary>The reference solution, which the point is measured against, has been examined already.</summary>
    protected override Finding Verify(Comparison comparison, string shortfall) =>
        comparison.Verified(whole, shortfall, searchesResponses: false);

    /// <summary>Some figures, with the method's point in place of their first stage.</summary>
    private double[] Merged(double[] figures)
    {
        double[] point = [.. figures];
        int[] stated = stage.Stated;
        for (int k = 0; k < stated.Length; k++)
        {
            point[stated[k]] = Method.Point[k];
        }

        return point;
    }

    /// <summary>A resumed run finds it again, so its evaluations are not counted.</summary>
    private Finding Equilibrium()
    {
        double? tolerance = whole.Problem.IsSampled
            ? Run.Tolerance / (Run.StopsAtTolerance ? ToleranceDivisor : 1)
            : null;
        var reference = new Run(
            whole.Problem,
            new SolveOptions { Seed = (long)whole.Key(Purpose.Reference), Tolerance = tolerance },
            parent: whole
        );
        using var phase = whole.Trace?.Phase("reference solution");
        using var quiet = whole.Trace?.Quiet();
        var method = AutoMethod.For(reference);
        while (method.Step()) { }

        return method.Conclude(Ending.Finished);
    }
}
