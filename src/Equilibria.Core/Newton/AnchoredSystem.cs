namespace Equilibria.Newton;

/// <summary>Another system, plus weight·(z − centre) in each row.</summary>
internal sealed class AnchoredSystem(BoxSystem free) : BoxSystem(free.Lower, free.Upper, free.Team)
{
    public double[] Weights { get; } = new double[free.Size];

    public double[] Centre { get; } = new double[free.Size];

    public override int Variables => free.Variables;

    public override int FirstCut => free.FirstCut;

    public override bool[]? CurvedColumns => free.CurvedColumns;

    public override bool[]? CurvedRows => free.CurvedRows;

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

    public override void Settle(Span<double> z) => free.Settle(z);
}
