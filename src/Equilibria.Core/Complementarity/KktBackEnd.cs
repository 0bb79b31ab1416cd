using Equilibria.Complementarity.Presolving;
using Equilibria.Complementarity.Scales;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;

namespace Equilibria.Complementarity;

/// <summary>Does something to one group of a block. Groups may be visited on several threads at once.</summary>
internal delegate void Visitor(Block block, int group, Workspace workspace);

/// <summary>
/// A mixed complementarity problem F(z) ⊥ l ≤ z ≤ u as the Newton methods see it: its values, its scaling, and the
/// solution of (J + D)·Δ = r for a diagonal D. A method hands its own arithmetic to each pass as a
/// <see cref="Visitor"/>, so that a scenario is worked on while it is in the cache.
/// </summary>
internal abstract class KktBackEnd
{
    public abstract Block[] Blocks { get; }

    public abstract bool IsAffine { get; }

    public virtual int ScenarioCount => 1;

    /// <summary>See <see cref="StartStrategy.CountsBigM"/>.</summary>
    public virtual bool CountsBigM { get; set; }

    /// <summary>The scaled residual below which F is only sampling noise, where that is far above rounding.</summary>
    public virtual double NoiseFloor => 0;

    /// <summary>Whether a solution of the Newton system costs little more for being accurate.</summary>
    public virtual bool IsFactorized => true;

    /// <summary>
    /// How many centrality correctors an iteration may try, given what a solve costs beside a factorization.
    /// </summary>
    public virtual int AffordableCorrectors => 0;

    /// <summary>The unknowns of one scenario and of the first stage.</summary>
    public int Size => Blocks.Sum(block => block.Unknowns);

    /// <summary>Begins a solve at a point, which has a value for each unknown of each block in turn.</summary>
    public virtual void Begin(ReadOnlySpan<double> z)
    {
        foreach (var block in Blocks)
        {
            for (int group = 0; group < block.Point.Groups; group++)
            {
                block.Spread(z[..block.Unknowns], block.Point[group]);
            }

            z = z[block.Unknowns..];
        }
    }

    /// <summary>See <see cref="Scaling.IsDual"/>.</summary>
    public abstract bool IsDual(Block block, int unknown);

    /// <summary>A block's part of <see cref="Scaling.EqualProducts"/>, at the last linearization.</summary>
    public abstract double[] EqualProducts(Block block);

    /// <summary>
    /// Narrows the bounds by <see cref="Presolving.Presolve"/>, until <see cref="Restore"/>. Null if no rule applies.
    /// </summary>
    public abstract Postsolve? Presolve();

    /// <summary>
    /// Goes back to the problem's own bounds, from an evaluated point, which must then be evaluated again.
    /// </summary>
    /// <param name="undetermined">Receives the unknowns that postsolve could as well have given other values.</param>
    public abstract void Restore(List<int> undetermined);

    /// <summary>Computes F at the point. False if it is not finite.</summary>
    /// <param name="updatesDefined">Whether defined variables may first be given the values that define them.</param>
    public abstract bool TryEvaluate(bool updatesDefined = false);

    /// <summary>Fits the smoothing of F's kinks to the point. True if that has changed F.</summary>
    public virtual bool AdaptSmoothing() => false;

    /// <summary>Whether F is also finite with each defined variable at exactly its value.</summary>
    public virtual bool IsFiniteWhenDefined() => true;

    /// <summary>Computes the Jacobian and the scaling at an evaluated point.</summary>
    /// <param name="maxGrowth">The factor by which the typical sizes may grow; null keeps them as they are.</param>
    public abstract void Linearize(double? maxGrowth);

    /// <summary>
    /// Gives an affine problem the typical sizes for a start at the point, from the next linearization on.
    /// </summary>
    public virtual void SizeForStart() { }

    /// <summary>The same for an iterate of the interior point method, at this μ.</summary>
    public virtual void SizeForIterate(double mu) { }

    public abstract Totals ForEach(Visitor visit);

    /// <summary>
    /// The same, with each group's <see cref="Block.RowScale"/> and <see cref="Block.ResidualScale"/> up to date.
    /// </summary>
    public abstract Totals Measure(Visitor visit, bool isNormwise = false);

    /// <summary>
    /// Factorizes J + D. The visitor finds the row scales up to date, and writes D to the workspace and r to
    /// <see cref="Block.Step"/>. Where D is infinite, the equation is Δᵢ = rᵢ instead. A fixed unknown never moves.
    /// </summary>
    public abstract Totals Factorize(Visitor prepare);

    /// <summary>Takes another right side for the same factors. Where D is infinite, its step is zero.</summary>
    public abstract void SetRightSide(Visitor prepare);

    /// <summary>Turns the right side into the step, and visits that. Null if it is not finite.</summary>
    /// <param name="visit">The visitor.</param>
    /// <param name="relativeError">The fraction of the right side that an iterative solver may leave.</param>
    /// <param name="absoluteError">What it may leave of each scaled row, if that is more.</param>
    public abstract Totals? Solve(Visitor visit, double relativeError = 0, double absoluteError = 0);

    /// <summary>Writes J·v. Both have a table for each block.</summary>
    public abstract void Multiply(LaneTable[] vector, LaneTable[] product);

    /// <summary>The point and the scaling.</summary>
    public abstract void Transfer(Archive archive);

    public LaneTable[] NewTables() => Array.ConvertAll(Blocks, block => block.NewTable());

    /// <summary>Exchanges each block's point with the previous one.</summary>
    public void Swap() => Array.ForEach(Blocks, block => block.Swap());

    /// <summary>
    /// Puts the point at Π(previous + α·Δ). The direction is the blocks' step unless another is given.
    /// </summary>
    public void Advance(double length, LaneTable[]? direction = null) =>
        ForEach(
            (block, group, _) =>
            {
                var point = block.Point[group];
                var previous = block.Previous[group];
                var step = (direction?[block.Index] ?? block.Step)[group];
                for (int i = 0; i < point.Length; i++)
                {
                    point[i] = block.Clamp(i, previous[i] + length * step[i]);
                }
            }
        );
}
