using Equilibria.Complementarity.LinearSolvers;

namespace Equilibria.Complementarity;

/// <summary>
/// The subproblem of the proximal point method: another problem, plus weight·(z − centre) in each row.
/// </summary>
internal sealed class ProximalMcp(Mcp free) : Mcp(free.Lower, free.Upper, free.Pool)
{
    public double[] Weights { get; } = new double[free.Size];

    public double[] Centre { get; } = new double[free.Size];

    public override int Variables => free.Variables;

    public override int FirstDefined => free.FirstDefined;

    public override bool[]? NonlinearColumns => free.NonlinearColumns;

    public override bool[]? NonlinearRows => free.NonlinearRows;

    public override void Evaluate(ReadOnlySpan<double> z, Span<double> h)
    {
        free.Evaluate(z, h);
        for (int i = 0; i < Size; i++)
        {
            h[i] += Weights[i] * (z[i] - Centre[i]);
        }
    }

    public override Jacobian Linearize(ReadOnlySpan<double> z)
    {
        var jacobian = free.Linearize(z);
        return new(jacobian.Sparse.PlusDiagonal(Weights), jacobian.Block);
    }

    public override void UpdateDefined(Span<double> z) => free.UpdateDefined(z);
}
