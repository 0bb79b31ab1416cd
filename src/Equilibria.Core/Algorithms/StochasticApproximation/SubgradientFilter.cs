using Equilibria.Algorithms.FirstOrder;
using Equilibria.Problems;
using Equilibria.Runtime;
using static Equilibria.LinearAlgebra.Kernels;

namespace Equilibria.Algorithms.StochasticApproximation;

/// <summary>
/// filtered (Syski), for objectives that are neither smooth nor convex. The direction is a filtered subgradient, dₖ =
/// (Gₖ + γₖdₖ₋₁)/(1 + γₖ). The step τ and the filter γ each grow while the new subgradient agrees with the moves that
/// they made, and shrink when it does not. The paper does not give its gains α and β; here they are a constant over a
/// running mean of ‖G‖‖Δ‖.
/// </summary>
internal sealed class SubgradientFilter : ProjectedMethod
{
    /// <summary>
    /// The paper's τ̄ and γ̄, and its δ and κ, which its proof needs and which are set so as never to matter.
    /// </summary>
    private const double Ceiling = 1e10;

    private const double Drag = 1e-10;

    /// <summary>The paper's η: the logarithm of the most that τ grows by in a step.</summary>
    private const double LargestGrowth = 1;

    /// <summary>The weight of the latest value in the running mean.</summary>
    private const double Memory = 0.1;

    /// <summary>By default a run returns to its start only after this many of its longest moves.</summary>
    private const double MovesToSafeguard = 1e6;

    private readonly double[] origin;
    private readonly double[] direction;
    private readonly double[] before;
    private readonly double[] move;
    private readonly double[] earlierMove;
    private readonly double gain;
    private readonly double longestMove;
    private readonly double safeguard;
    private readonly double convexifier;
    private double step;
    private double filter;
    private double activity;
    private long sinceReset;

    public SubgradientFilter(Run run)
        : base(run)
    {
        RequireGradient();
        int n = X.Length;
        origin = [.. X];
        direction = new double[n];
        before = new double[n];
        move = new double[n];
        earlierMove = new double[n];
        step = Settings.Number("step", () => 1 / Constants.Lipschitz);
        filter = Settings.Number("filter", 1, Allowed.NotNegative);
        gain = Settings.Number("gain", 0.03);
        longestMove = Settings.Number("max-move", Math.Max(1, Norm(X) / 3));
        safeguard = Settings.Number("safeguard", MovesToSafeguard * longestMove);
        convexifier = Settings.Number("lambda", 0, Allowed.NotNegative);
    }

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        archive.Transfer("direction", direction);
        archive.Transfer("move", move);
        archive.Transfer("earlier move", earlierMove);
        archive.Transfer("step", ref step);
        archive.Transfer("filter", ref filter);
        archive.Transfer("activity", ref activity);
        archive.Transfer("since reset", ref sinceReset);
    }

    protected override void Advance()
    {
        Sample(X);
        if (sinceReset > 0)
        {
            AdaptSmoothing();
        }

        Blend(G, direction, filter / (1 + filter), direction);
        Move(Math.Min(step * (1 + filter), longestMove / Norm(direction)));
        sinceReset++;
        if (!(Distance(X, origin) <= safeguard))
        {
            origin.CopyTo(X, 0);
            Array.Clear(direction);
            sinceReset = 0;
        }
    }

    private void Move(double length)
    {
        X.CopyTo(before, 0);
        AddScaled(-length, direction, X);
        Project(X);
        move.CopyTo(earlierMove, 0);
        Subtract(X, before, move);
    }

    private void AdaptSmoothing()
    {
        double latest = Norm(G) * Norm(move);
        activity = activity == 0 ? latest : activity + Memory * (latest - activity);
        if (activity == 0)
        {
            return;
        }

        // The paper's uₖ and vₖ: how far the last move, and the one before it, went uphill by the new subgradient.
        double u = Dot(G, move) + convexifier * Dot(move, move);
        double v = sinceReset < 2 ? 0 : Dot(G, earlierMove) + convexifier * Dot(move, earlierMove);
        step = Math.Min(Ceiling, step * Math.Exp(Math.Min(LargestGrowth, -gain * u / activity - Drag * step)));
        filter = Math.Min(Ceiling, filter * Math.Exp(-gain * v / activity - Drag * filter));
    }
}
