using Equilibria.Complementarity;
using Equilibria.LinearAlgebra.Sparse;
using Lane = System.Numerics.Vector<double>;

namespace Equilibria.Kkt.TwoStage;

/// <summary>The working memory of one part of the scenarios.</summary>
internal sealed class ScenarioWorkspace(int index, BorderedElimination shape) : Workspace(shape.Pattern.Order)
{
    public int Index => index;

    /// <summary>The entries of the Jacobians of the group at hand.</summary>
    public Lane[] Entries { get; } = new Lane[shape.Pattern.Count];

    /// <summary>The size of each of its unknowns, the first stage's included.</summary>
    public Lane[] Sizes { get; } = new Lane[shape.Pattern.Order];

    public Lane[] LeastPivots { get; } = new Lane[shape.Pattern.Order];

    /// <summary>Zeros between two factorizations.</summary>
    public Lane[] DenseRow { get; } = new Lane[shape.Pattern.Order];

    /// <summary>Partial sums for the first stage's rows: their values or right sides, and their scales.</summary>
    public Lane[] FirstRows { get; } = new Lane[shape.Complement.Order];

    public Lane[] FirstScales { get; } = new Lane[shape.Complement.Order];

    public Lane[] SchurComplement { get; } = new Lane[shape.Complement.Count];
}
