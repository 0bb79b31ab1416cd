using Equilibria.Complementarity;
using Equilibria.Kkt;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification.Analysis;
using Equilibria.Verification.Certificates;

namespace Equilibria.Algorithms.Auto.OneStage;

/// <summary>
/// Seeks evidence that a problem with one stage has no equilibrium, where a solve has failed or cannot be trusted.
/// </summary>
internal sealed class FailureDiagnosis(Run run, KktSystem system, McpSolver solver)
{
    /// <summary>A first failure is examined for its cause, and so is the next, which may have got further.</summary>
    private const int ExaminedFailures = 2;

    /// <summary>Growths of the unknowns at which rounding has taken six digits of the constants, and nine.</summary>
    private const double FarOut = 1e6;
    private const double VeryFarOut = 1e9;

    private int failures;

    public int Failures => failures;

    /// <summary>Counts a failure. Returns a finding that no equilibrium exists, if there is evidence for one.</summary>
    public Finding? AfterFailure(bool isLast) => failures++ < ExaminedFailures || isLast ? Certificate() : null;

    /// <summary>
    /// The same where a player gains ever more along the ray from a point through its better response.
    /// </summary>
    public Finding? AlongResponse(double[] x, double[] responses) =>
        Diverged(x, UnboundedRay.Towards(run, system, x, responses));

    /// <summary>
    /// Far enough out, a model's constants vanish in the rounding of its other terms, and points that solve nothing
    /// look solved. So a proof that there is no solution overrules such a point, and a very distant one must be
    /// isolated.
    /// </summary>
    public bool IsLostInRounding(Func<Linearization> linearize, out Finding? certificate)
    {
        using var _ = run.Counter.Checking();
        double growth = RoundingNoise.Growth(system, solver);
        certificate = growth < FarOut ? null : Certificate();
        bool hidesConstants =
            growth >= VeryFarOut && (system.IsAffine || RoundingNoise.TermsOverConstants(system, solver) >= VeryFarOut);
        return certificate is not null || (hidesConstants && Uniqueness.IsSingular(system, solver, linearize()));
    }

    public void Transfer(Archive archive) => archive.Transfer("failures", ref failures);

    private static Finding? Diverged(double[] from, string? evidence) =>
        evidence is null ? null : new(SolveStatus.Diverged, from) { Message = evidence };

    private Finding? Certificate()
    {
        using var _ = run.Counter.Checking();
        using var phase = run.Trace?.Phase("diagnosis");
        return Feasibility.Of(run) switch
        {
            { Conflict: { } conflict } => new(SolveStatus.Infeasible, run.Start) { Message = conflict },
            { Point: { } feasible } => Diverged(
                feasible,
                UnboundedRay.AfterFailure(run, system, feasible, solver.Current.Point)
            ),
            _ => null,
        };
    }
}
