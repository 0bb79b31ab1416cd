using System.Runtime.CompilerServices;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity;

/// <summary>A quantity that a pass over the unknowns reduces to an expectation, or to a maximum.</summary>
internal enum Reduced
{
    /// <summary>
    /// Σ s·λ/w over the bounds, and its first and second coefficients as a polynomial in the step length.
    /// </summary>
    Mu,
    MuLinear,
    MuQuadratic,

    /// <summary>Σ s·λ, each over the size of its unknown and its row.</summary>
    Complementarity,

    /// <summary>A scaled residual: the maximum of its entries, or the sum of their squares.</summary>
    Residual,
    Merit,

    /// <summary>The fastest relative fall along a step: of a slack or a multiplier, and of a slack alone.</summary>
    Decrease,
    SlackDecrease,

    /// <summary>
    /// The mean fourth power of the scenarios' decreases, and the largest decrease outside the scenarios.
    /// </summary>
    TypicalDecrease,

    /// <summary>Positive if the active set has changed.</summary>
    ActiveSetChange,

    /// <summary>−Δᵀ·F, and the sum of the sizes of its terms.</summary>
    Descent,
    DescentTerms,

    /// <summary>The scaled length of a step, and of the one that follows from it.</summary>
    Step,
    Correction,

    /// <summary>The positive and the negative terms of the inner product of those two.</summary>
    Aligned,
    Opposed,

    /// <summary>The largest |z|.</summary>
    Magnitude,

    /// <summary>Positive if some entry has failed a test.</summary>
    Failure,
}

/// <summary>What a pass has reduced.</summary>
internal sealed class Totals
{
    public const int Count = (int)Reduced.Failure + 1;

    private readonly double[] sums = new double[Count];
    private readonly double[] maxima = new double[Count];

    /// <summary>The sum over the unknowns, with each scenario weighted by its probability.</summary>
    public double Sum(Reduced quantity) => sums[(int)quantity];

    public double Max(Reduced quantity) => maxima[(int)quantity];

    /// <summary>Takes over a workspace's partial results, and clears them.</summary>
    public Totals Collect(Workspace workspace)
    {
        for (int k = 0; k < Count; k++)
        {
            sums[k] += Vector.Sum(workspace.Sums[k]);
            for (int lane = 0; lane < Lane.Count; lane++)
            {
                maxima[k] = Math.Max(maxima[k], workspace.Maxima[k][lane]);
            }
        }

        Array.Clear(workspace.Sums);
        Array.Clear(workspace.Maxima);
        return this;
    }
}

/// <summary>One thread's working memory in a pass, and its part of every reduction.</summary>
internal class Workspace(int columns)
{
    /// <summary>A class with a vector for a field would not be precompiled.</summary>
    private readonly Lane[] weight = [Lane.One];

    /// <summary>The probabilities of the scenarios at hand.</summary>
    public ref Lane Weight => ref weight[0];

    /// <summary>The diagonal D that a method adds to the Jacobian of the group at hand.</summary>
    public Lane[] Diagonal { get; } = new Lane[columns];

    public Lane[] Scratch => field ??= new Lane[Diagonal.Length];

    public Lane[] Sums { get; } = new Lane[Totals.Count];

    public Lane[] Maxima { get; } = new Lane[Totals.Count];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Reduced quantity, Lane terms) => Sums[(int)quantity] += Weight * terms;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Max(Reduced quantity, Lane candidates) =>
        Maxima[(int)quantity] = Vector.Max(Maxima[(int)quantity], candidates);
}
