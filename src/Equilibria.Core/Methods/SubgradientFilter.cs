using Equilibria.Running;
using static Equilibria.Numerics.Kernels;

namespace Equilibria.Methods;

/// <summary>
/// filtered (Syski), for objectives that are neither smooth nor convex. The direction is a filtered subgradient, dₖ =
/// (Gₖ + γₖdₖ₋₁)/(1 + γₖ). The step τ and the filter γ each grow while the new subgradient agrees with the moves that
/// they made, and shrink when it does not. The paper does not give its gains α and β; here they are a constant over a
/// running mean of ‖G‖‖Δ‖.
/// </summary>
internal sealed class SubgradientFilter : ProjectedMethod
{
    private const double Ceiling = 1e10,
        Drag = 1e-10,
        LargestGrowth = 1,
        Memory = 0.1;

    private readonly double[] origin,
        direction,
        move,
        earlierMove;
    private readonly double gain,
        longestMove,
        safeguard,
        convexifier;
    private double step,
        filter,
        activity;
    private long sinceReset;

    public SubgradientFilter(Run run)
        : base(run)
    {
        RequireGradient();
        int n = X.Length;
        (origin, direction, move, earlierMove) = ([.. X], new double[n], new double[n], new double[n]);
        (step, filter, gain) = (
            Settings.Number("step", () => 1 / Constants.Lipschitz),
            Settings.Number("filter", 1, orLowest: true),
            Settings.Number("gain", 0.03)
        );
        longestMove = Settings.Number("max-move", () => Math.Max(1, Norm(X) / 3));
        (safeguard, convexifier) = (
            Settings.Number("safeguard", () => 1e6 * longestMove),
            Settings.Number("lambda", 0, orLowest: true)
        );
    }

    public (double Step, double Filter) Coefficients => (step, filter);

    public override void Transfer(Archive archive)
    {
        base.Transfer(archive);
        foreach (double[] array in (double[][])[direction, move, earlierMove])
        {
            archive.Transfer(array);
        }

        archive.Transfer(ref step, ref filter);
        archive.Transfer(ref activity);
        archive.Transfer(ref sinceReset);
    }

    protected override void Advance()
    {
        Sample(X);
        if (sinceReset > 0)
        {
            Adapt();
        }

        Blend(G, direction, filter / (1 + filter), direction);
        move.CopyTo(earlierMove, 0);
        X.CopyTo(move, 0);
        AddScaled(-Math.Min(step * (1 + filter), longestMove / Norm(direction)), direction, X);
        Project(X);
        Subtract(X, move, move);
        sinceReset++;
        if (Distance(X, origin) <= safeguard)
        {
            return;
        }

        origin.CopyTo(X, 0);
        Array.Clear(direction);
        sinceReset = 0;
    }

    private void Adapt()
    {
        double latest = Norm(G) * Norm(move);
        activity = activity == 0 ? latest : activity + Memory * (latest - activity);
        if (activity == 0)
        {
            return;
        }

        double u = Dot(G, move) + convexifier * Dot(move, move),
            v = sinceReset < 2 ? 0 : Dot(G, earlierMove) + convexifier * Dot(move, earlierMove);
        step = Math.Min(Ceiling, step * Math.Exp(Math.Min(LargestGrowth, -gain * u / activity - Drag * step)));
        filter = Math.Min(Ceiling, filter * Math.Exp(-gain * v / activity - Drag * filter));
    }
}
