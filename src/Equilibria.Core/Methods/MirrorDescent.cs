using Equilibria.Geometry;
using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Methods;

/// <summary>
/// ssmd (Nedić and Lee): xₖ₊₁ = argmin sₖ⟨G, z⟩ + D(xₖ, z), answered by the weighted average of the iterates. D is
/// Euclidean, or the entropy on every simplex of the set, worked in logarithms so that no weight underflows for good.
/// </summary>
internal sealed class MirrorDescent : ProjectedMethod
{
    private readonly double[] average,
        logarithms;
    private readonly ProductSet.Part[] simplices;
    private MirrorSchedule schedule;

    public MirrorDescent(Run run)
        : base(run)
    {
        bool entropy = Settings.Choice("geometry", "euclidean", "entropy") == "entropy";
        simplices = entropy ? Array.FindAll(ProductSet.PartsOf(Set), part => part.Set is SimplexSet) : [];
        if (entropy && simplices.Length == 0)
        {
            throw Unfit(
                $"the entropy geometry needs a simplex, and the feasible set is a {Set.Kind}",
                "--option geometry=euclidean"
            );
        }

        string rule = Settings.Choice(
            "rule",
            () => !entropy && Constants.StrongMonotonicity > 0 ? "tseng" : "compact",
            "tseng",
            "nesterov",
            "compact"
        );

        // The compact rule's best scale is d/M, with d² the largest distance D(x₀, x) in the set.
        schedule =
            rule == "compact"
                ? new(
                    MirrorRule.Compact,
                    Settings.Number("step", () =>
                        (
                            entropy
                                ? Math.Sqrt(simplices.Sum(part => Math.Log(part.Indices.Length)))
                                : Constants.Diameter / Math.Sqrt(2)
                        ) / Constants.Bound
                    )
                )
                : new(
                    rule == "tseng" ? MirrorRule.Tseng : MirrorRule.Nesterov,
                    Settings.Number("step", () => 1 / RequireModulus())
                );

        // M enters no step of the strongly convex rules, but their bound needs it.
        if (rule != "compact" && (!Settings.Has("mu") || Settings.Has("bound")))
        {
            _ = Constants.Bound;
        }

        logarithms = new double[entropy ? X.Length : 0];
        foreach (var (indices, simplex) in simplices)
        {
            foreach (int i in indices)
            {
                logarithms[i] = Math.Log(Math.Max(X[i], 1e-3 * ((SimplexSet)simplex).Total / indices.Length));
            }
        }

        Exponentiate();
        average = [.. X];
    }

    public override ReadOnlySpan<double> Point => average;

    /// <summary>
    /// 2M²/((k + 1)μ) under strong convexity, and else 1.5(d²/a + aM²)/√(k + 1), which the paper's (27) has too small
    /// by half. Neither is proven for the entropy.
    /// </summary>
    public override ErrorBound Bound
    {
        get
        {
            double squared = Math.Pow(Settings.Known("bound"), 2),
                modulus = Settings.Known("mu"),
                scale = Settings.Known("step"),
                k = schedule.Steps;
            double excess =
                !IsGradient || simplices.Length > 0 ? double.NaN
                : schedule.Rule == MirrorRule.Compact
                    ? 1.5 * (Math.Pow(Settings.Known("diameter"), 2) / 2 / scale + scale * squared) / Math.Sqrt(k + 1)
                : 2 * squared / ((k + 1) * modulus);
            return new(2 * excess / modulus, excess);
        }
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer(average);
        archive.Transfer(logarithms);
        schedule.Transfer(archive);
    }

    protected override void Advance()
    {
        Sample(X);
        Kernels.AddScaled(-schedule.Step, G, X);
        if (Set is not SimplexSet || simplices.Length == 0)
        {
            Project(X);
        }

        if (simplices.Length > 0)
        {
            Kernels.AddScaled(-schedule.Step, G, logarithms);
        }

        Exponentiate();
        schedule.Advance();
        Kernels.Blend(average, X, schedule.Share, average);
    }

    private void Exponentiate()
    {
        foreach (var (indices, simplex) in simplices)
        {
            double largest = double.NegativeInfinity;
            foreach (int i in indices)
            {
                largest = Math.Max(largest, logarithms[i]);
            }

            var weights = G.AsSpan(0, indices.Length);
            for (int k = 0; k < indices.Length; k++)
            {
                weights[k] = logarithms[indices[k]] -= largest;
            }

            Lanes.Exp(weights);
            double factor = ((SimplexSet)simplex).Total / Kernels.Sum(weights);
            for (int k = 0; k < indices.Length; k++)
            {
                X[indices[k]] = weights[k] * factor;
            }
        }
    }
}
