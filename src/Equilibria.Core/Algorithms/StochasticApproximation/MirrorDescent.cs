using Equilibria.Algorithms.FirstOrder;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sets;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// ssmd (Nedić and Lee): xₖ₊₁ = argmin sₖ⟨G, z⟩ + D(xₖ, z), answered by the weighted average of the iterates. D is
/// Euclidean, or the entropy on every simplex of the set.
/// </summary>
internal sealed class MirrorDescent : ProjectedMethod
{
    private readonly double[] average;
    private readonly EntropyGeometry? entropy;
    private readonly MirrorSchedule schedule;

    public MirrorDescent(Run run)
        : base(run)
    {
        if (Settings.Choice("geometry", "euclidean", "entropy") == "entropy")
        {
            entropy = EntropyGeometry.On(Set, X)
                ?? throw Unfit(
                    $"the entropy geometry needs a simplex, and the feasible set is a {Set.Kind}",
                    "--option geometry=euclidean"
                );
        }

        schedule = ChooseSchedule();

        // M enters no step of the strongly convex rules, but their bound needs it. It is not worth a pilot of its own.
        bool isBoundAtHand = !Settings.Has("mu") || Settings.Has("bound");
        if (isBoundAtHand && schedule.Rule != MirrorRule.Compact)
        {
            _ = Constants.Bound;
        }

        entropy?.WritePoint(X);
        average = [.. X];
    }

    public override ReadOnlySpan<double> Point => average;

    /// <summary>No bound is proven for a game or for the entropy.</summary>
    public override ErrorBound Bound
    {
        get
        {
            double excess = IsGradient && entropy is null ? ExcessBound() : double.NaN;
            return new(2 * excess / Settings.Known("mu"), excess);
        }
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("average", average);
        if (entropy is not null)
        {
            archive.Section("entropy", entropy.Transfer);
        }

        archive.Section("schedule", schedule.Transfer);
    }

    protected override void Advance()
    {
        Sample(X);
        bool entropyMovesAll = entropy is not null && Set is SimplexSet;
        if (!entropyMovesAll)
        {
            Kernels.AddScaled(-schedule.Step, G, X);
            Project(X);
        }

        entropy?.Step(schedule.Step, G, X);
        schedule.Advance();
        Kernels.Blend(average, X, schedule.Share, average);
    }

    private MirrorSchedule ChooseSchedule()
    {
        string rule = Settings.Choice(
            "rule",
            () => entropy is null && Constants.StrongMonotonicity > 0 ? "tseng" : "compact",
            "tseng",
            "nesterov",
            "compact"
        );
        if (rule != "compact")
        {
            return new(
                rule == "tseng" ? MirrorRule.Tseng : MirrorRule.Nesterov,
                Settings.Number("step", () => 1 / RequireModulus())
            );
        }

        // The best scale is d/M, with d² the largest distance D(x₀, x) in the set.
        return new(
            MirrorRule.Compact,
            Settings.Number("step", () => (entropy?.Radius ?? Constants.Diameter / Math.Sqrt(2)) / Constants.Bound)
        );
    }

    /// <summary>
    /// 2M²/((k + 1)μ) under strong convexity, and else 1.5(d²/a + aM²)/√(k + 1), which the paper's (27) has too small
    /// by half.
    /// </summary>
    private double ExcessBound()
    {
        double squaredBound = Math.Pow(Settings.Known("bound"), 2);
        double k = schedule.Steps;
        if (schedule.Rule != MirrorRule.Compact)
        {
            return 2 * squaredBound / ((k + 1) * Settings.Known("mu"));
        }

        double a = Settings.Known("step");
        double squaredRadius = Math.Pow(Settings.Known("diameter"), 2) / 2;
        return 1.5 * (squaredRadius / a + a * squaredBound) / Math.Sqrt(k + 1);
    }
}
