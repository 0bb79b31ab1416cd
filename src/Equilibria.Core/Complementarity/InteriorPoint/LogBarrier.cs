using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity.InteriorPoint;

/// <summary>
/// Slacks s &gt; 0 and multipliers λ &gt; 0 of a block's finite bounds. The central path is s·λ = μ·w, with a weight w
/// for each bound that makes μ free of units (Wright 1997, chapter 10).
/// </summary>
/// <remarks>
/// An unknown with one bound also gets the linear damping term of Wächter and Biegler (2006, section 3.7). Without it,
/// the barrier would drive an unknown that is free to grow to infinity.
/// </remarks>
internal sealed class LogBarrier
{
    /// <summary>The damping balances the barrier at this many sizes, far beyond where a solution is expected.</summary>
    private const double DampingDistance = 100;

    /// <summary>
    /// An unknown whose row points outwards with this fraction of its scale is not drifting, so it is damped less.
    /// </summary>
    private const double OutwardFraction = 0.1;

    /// <summary>When the weights change, each s·λ is brought back to within this factor of the central path.</summary>
    private const double MaxOffCentre = 1e3;

    /// <summary>
    /// By the time that a scenario whose μ lags this much nears its kinks, the first stage has all but stopped.
    /// </summary>
    private const double MaxLag = 1e6;

    /// <summary>The neighbourhood of the central path that Gondzio proposes.</summary>
    private const double CentralityFactor = 10;

    private readonly Block block;

    /// <summary>For each vector of bounds, its column in the block.</summary>
    private readonly int[] columns;

    /// <summary>
    /// 1 for a lower bound and −1 for an upper one. A lane without a bound has 0, and keeps s = λ = 1.
    /// </summary>
    private readonly Lane[] signs;
    private readonly Lane[] inverseWeights;
    private readonly Lane[] inverseScales;
    private readonly LaneTable weights;
    private readonly LaneTable dampings;
    private readonly LaneTable slacks;
    private readonly LaneTable multipliers;
    private readonly LaneTable multiplierSteps;

    /// <summary>The wanted s·λ over s.</summary>
    private readonly LaneTable targets;

    /// <summary>
    /// The factor on each scenario's μ; 1 on average. An unlikely scenario does little to slow the first stage, which
    /// would meet its kinks one at a time if they were as sharp as the others'.
    /// </summary>
    private readonly LaneTable lags;
    private LaneTable[]? savedSteps;

    public LogBarrier(Block block)
    {
        this.block = block;
        int[] lower = Indices.Where(block.Columns, i => Vector.AnyWhereAllBitsSet(HasBound(block, i, isLower: true)));
        int[] upper = Indices.Where(block.Columns, i => Vector.AnyWhereAllBitsSet(HasBound(block, i, isLower: false)));
        columns = [.. lower, .. upper];
        signs = new Lane[columns.Length];
        for (int b = 0; b < signs.Length; b++)
        {
            bool isLower = b < lower.Length;
            signs[b] = new Lane(isLower ? 1.0 : -1.0) & HasBound(block, columns[b], isLower);
            Count += Vector.Sum(Vector.Abs(signs[b]));
        }

        Count /= block.LanesPerUnknown;
        inverseWeights = new Lane[columns.Length];
        inverseScales = new Lane[columns.Length];
        weights = block.NewSharedTable(columns.Length);
        dampings = block.NewSharedTable(columns.Length);
        slacks = NewOnes(block, columns.Length);
        multipliers = NewOnes(block, columns.Length);
        multiplierSteps = block.NewTable(columns.Length);
        targets = block.NewTable(columns.Length);
        lags = Lags(block);
    }

    /// <summary>The finite bounds of one scenario.</summary>
    public double Count { get; }

    /// <summary>
    /// Takes the weights from those of the block's columns, and the damping from the first group of the point.
    /// </summary>
    public void Begin(Lane[] weightOfColumn, bool isDamped)
    {
        var point = block.Point[0];
        for (int b = 0; b < columns.Length; b++)
        {
            int i = columns[b];
            weights[0][b] = Vector.Abs(signs[b]) * weightOfColumn[i];
            var distance = DampingDistance * Vector.Max(SlackAt(b, point[i]), block.Typical[i]);
            dampings[0][b] = Vector.AndNot(
                new Lane(isDamped ? 1.0 : 0.0) / distance,
                Vector.IsFinite(block.Upper[i] - block.Lower[i])
            );
        }
    }

    /// <summary>Puts a group on the central path at its point.</summary>
    public void Centre(int group, double mu)
    {
        var point = block.Point[group];
        for (int b = 0; b < columns.Length; b++)
        {
            slacks[group][b] = SlackAt(b, point[columns[b]]);
            multipliers[group][b] = OrOne(b, mu * weights[0][b] / slacks[group][b]);
        }
    }

    /// <summary>
    /// Takes the weights from a new scaling, in a block of one group. Where they have changed much, an s·λ may be left
    /// far from the others and would block every step, so its λ is corrected.
    /// </summary>
    public void Reweigh(double mu)
    {
        var slack = slacks[0];
        var multiplier = multipliers[0];
        for (int b = 0; b < columns.Length; b++)
        {
            int i = columns[b];
            weights[0][b] = Vector.Abs(signs[b]) * block.Typical[i] * block.TypicalRows[i];
            var central = mu * weights[0][b] / slack[b];
            multiplier[b] = OrOne(
                b,
                Vector.Min(Vector.Max(multiplier[b], central / MaxOffCentre), central * MaxOffCentre)
            );
            var pointsOutwards = Vector.LessThan(signs[b] * block.Value[0][i], -OutwardFraction * block.TypicalRows[i]);
            var weaker = Vector.Min(dampings[0][b], Lane.One / (DampingDistance * slack[b]));
            dampings[0][b] = Vector.ConditionalSelect(pointsOutwards, weaker, dampings[0][b]);
        }
    }

    /// <summary>Computes what all groups share in one iteration.</summary>
    public void Prepare()
    {
        var weight = weights[0];
        for (int b = 0; b < columns.Length; b++)
        {
            inverseWeights[b] = Vector.Abs(signs[b]) / OrOne(b, weight[b]);
            inverseScales[b] = Vector.Abs(signs[b]) / (block.Typical[columns[b]] * block.TypicalRows[columns[b]]);
        }
    }

    /// <summary>Writes the barrier's diagonal, Σ λ/s.</summary>
    public void WriteDiagonal(int group, Span<Lane> diagonal)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        diagonal[..block.Columns].Clear();
        for (int b = 0; b < slack.Length; b++)
        {
            diagonal[columns[b]] += Vector.Abs(signs[b]) * multiplier[b] / slack[b];
        }
    }

    /// <summary>
    /// Writes the predictor's right side, −F, which aims every s·λ at zero. It reduces μ and the complementarity.
    /// </summary>
    public void WritePredictor(int group, Workspace workspace)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        targets[group].Clear();
        Negate(block.Value[group], block.Step[group]);
        var mu = Lane.Zero;
        var complementarity = Lane.Zero;
        for (int b = 0; b < slack.Length; b++)
        {
            var product = slack[b] * multiplier[b];
            mu += product * inverseWeights[b];
            complementarity += product * inverseScales[b];
        }

        workspace.Add(Reduced.Mu, mu);
        workspace.Add(Reduced.Complementarity, complementarity);
        workspace.Max(Reduced.Complementarity, complementarity);
    }

    /// <summary>
    /// Writes the corrector's right side, which aims at s·λ = μ·w − c·Δs·Δλ with the predictor's steps.
    /// </summary>
    /// <param name="group">The group.</param>
    /// <param name="mu">The target.</param>
    /// <param name="secondOrder">The factor c.</param>
    /// <param name="kept">The fraction of the residual F − Σ ±λ that the step leaves.</param>
    public void WriteCorrector(int group, double mu, double secondOrder, double kept)
    {
        var slack = slacks[group];
        var target = targets[group];
        var multiplierStep = multiplierSteps[group];
        var right = block.Step[group];
        var weight = weights[0];
        var ownMu = OwnMu(group, mu);
        for (int b = 0; b < slack.Length; b++)
        {
            target[b] = (ownMu * weight[b] - secondOrder * signs[b] * right[columns[b]] * multiplierStep[b]) / slack[b];
        }

        WriteRightSide(group, ownMu, kept);
    }

    /// <summary>
    /// Gondzio's centrality corrector (Gondzio 1996). It moves each target by what would bring s·λ, at a trial step
    /// length, back to within a factor of μ·w. The right side for the new targets then takes the step's place.
    /// </summary>
    public void WriteCentralityCorrector(int group, double mu, double kept, double length)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        var multiplierStep = multiplierSteps[group];
        var target = targets[group];
        var step = block.Step[group];
        var weight = weights[0];
        var ownMu = OwnMu(group, mu);
        for (int b = 0; b < slack.Length; b++)
        {
            var product =
                (slack[b] + length * signs[b] * step[columns[b]]) * (multiplier[b] + length * multiplierStep[b]);
            var most = CentralityFactor * ownMu * weight[b];
            var least = ownMu * weight[b] / CentralityFactor;
            var change = Vector.MinNative(Vector.MaxNative(product, least), most) - product;
            target[b] += Vector.MaxNative(change, -most) / slack[b];
        }

        WriteRightSide(group, ownMu, kept);
    }

    /// <summary>Copies the step and the targets, to or from a copy that a corrector may have to fall back on.</summary>
    public void CopyStep(int group, bool restores)
    {
        savedSteps ??= [block.NewTable(), block.NewTable(columns.Length)];
        Copy(block.Step[group], savedSteps[0][group]);
        Copy(multiplierSteps[group], savedSteps[1][group]);

        void Copy(Span<Lane> own, Span<Lane> saved) => (restores ? saved : own).CopyTo(restores ? own : saved);
    }

    /// <summary>No scenario lags above the first μ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lane OwnMu(int group, double mu) => Vector.MinNative(mu * lags[group][0], new Lane(Math.Max(1, mu)));

    /// <summary>−F + Σ ±target, less the part of the residual that is kept.</summary>
    private void WriteRightSide(int group, in Lane ownMu, double kept)
    {
        var multiplier = multipliers[group];
        var target = targets[group];
        var value = block.Value[group];
        var right = block.Step[group];
        var weight = weights[0];
        var damping = dampings[0];
        for (int i = 0; i < right.Length; i++)
        {
            right[i] = (kept - 1) * value[i];
        }

        for (int b = 0; b < target.Length; b++)
        {
            right[columns[b]] += signs[b] * (target[b] - ownMu * weight[b] * damping[b] - kept * multiplier[b]);
        }
    }

    /// <summary>
    /// Completes a step with Δλ, from the linearized complementarity λ·Δs + s·Δλ = target − s·λ. It reduces μ along the
    /// step, and the fastest relative decreases.
    /// </summary>
    public void CompleteStep(int group, Workspace workspace)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        var target = targets[group];
        var multiplierStep = multiplierSteps[group];
        var step = block.Step[group];
        Lane linear = default,
            quadratic = default,
            slackGrowth = default,
            multiplierGrowth = default;
        for (int b = 0; b < slack.Length; b++)
        {
            var slackStep = signs[b] * step[columns[b]];
            var growth = slackStep / slack[b];
            multiplierStep[b] = Vector.Abs(signs[b]) * (target[b] - multiplier[b] - multiplier[b] * growth);
            linear += inverseWeights[b] * (slack[b] * multiplierStep[b] + multiplier[b] * slackStep);
            quadratic += inverseWeights[b] * slackStep * multiplierStep[b];
            slackGrowth = Vector.MinNative(slackGrowth, growth);
            multiplierGrowth = Vector.MinNative(multiplierGrowth, multiplierStep[b] / multiplier[b]);
        }

        workspace.Add(Reduced.MuLinear, linear);
        workspace.Add(Reduced.MuQuadratic, quadratic);
        workspace.Max(Reduced.SlackDecrease, -slackGrowth);
        var decrease = -Vector.MinNative(slackGrowth, multiplierGrowth);
        workspace.Max(Reduced.Decrease, decrease);
        if (block.Probabilities is null)
        {
            workspace.Max(Reduced.TypicalDecrease, decrease);
        }
        else
        {
            var square = decrease * decrease;
            workspace.Add(Reduced.TypicalDecrease, square * square);
        }
    }

    /// <summary>
    /// Shortens the step of each scenario in which a slack or a multiplier would fall by more than this fraction.
    /// </summary>
    public void ShortenSteps(int group, double fastest)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        var multiplierStep = multiplierSteps[group];
        var step = block.Step[group];
        var growth = new Lane(-fastest);
        for (int b = 0; b < slack.Length; b++)
        {
            growth = Vector.MinNative(
                growth,
                Vector.MinNative(signs[b] * step[columns[b]] / slack[b], multiplierStep[b] / multiplier[b])
            );
        }

        var factor = new Lane(-fastest) / growth;
        if (factor == Lane.One)
        {
            return;
        }

        foreach (ref var entry in step)
        {
            entry *= factor;
        }

        foreach (ref var entry in multiplierStep)
        {
            entry *= factor;
        }
    }

    /// <summary>Reduces the scaled residual F − Σ ±λ, with the barrier moved by a step length.</summary>
    public void MeasureResidual(int group, Workspace workspace, double length)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        var damping = dampings[0];
        var scale = block.RowScale[group];
        var residual = workspace.Scratch.AsSpan(0, scale.Length);
        block.Value[group][..residual.Length].CopyTo(residual);
        for (int b = 0; b < slack.Length; b++)
        {
            var s = length == 0 ? slack[b] : slack[b] + length * signs[b] * block.Step[group][columns[b]];
            var lambda = length == 0 ? multiplier[b] : multiplier[b] + length * multiplierSteps[group][b];
            residual[columns[b]] -= signs[b] * lambda * (Lane.One - s * damping[b]);
        }

        Lane squares = default,
            largest = default;
        for (int i = 0; i < residual.Length; i++)
        {
            var scaled = Vector.AndNot(Vector.Abs(residual[i]) / scale[i], block.IsFixed(i));
            squares = Kernels.MultiplyAdd(scaled, scaled, squares);
            largest = Vector.MaxNative(largest, scaled);
        }

        workspace.Add(Reduced.Residual, squares);
        workspace.Max(Reduced.Residual, largest);
    }

    /// <summary>
    /// Tapia's indicator (El-Bakry, Tapia and Zhang 1994): a bound is predicted to be active if the predictor lowers
    /// its slack relatively faster than its multiplier. A side is 1 for a lower bound, −1 for an upper one, and else 0.
    /// </summary>
    public void PredictActiveSet(int group, Workspace workspace, Span<Lane> sides)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        var multiplierStep = multiplierSteps[group];
        var step = block.Step[group];
        var anyChange = Lane.Zero;
        for (int b = 0; b < slack.Length; b++)
        {
            int i = columns[b];
            var isActive = Vector.LessThan<double>(signs[b] * step[i] / slack[b], multiplierStep[b] / multiplier[b]);
            var wasActive = Vector.GreaterThan<double>(sides[i] * signs[b], Lane.Zero);
            var changes = isActive ^ wasActive;
            sides[i] = Vector.ConditionalSelect(changes, signs[b] & isActive, sides[i]);
            anyChange |= changes;
        }

        workspace.Max(Reduced.ActiveSetChange, Lane.One & anyChange);
    }

    /// <summary>Beyond a step length of 1, only the slacks go on.</summary>
    public void Move(int group, double length)
    {
        var slack = slacks[group];
        var multiplier = multipliers[group];
        var multiplierStep = multiplierSteps[group];
        var step = block.Step[group];
        double dualLength = Math.Min(1, length);
        for (int b = 0; b < slack.Length; b++)
        {
            slack[b] += length * signs[b] * step[columns[b]];
            multiplier[b] += dualLength * multiplierStep[b];
        }
    }

    public void Transfer(Archive archive)
    {
        block.Transfer(archive, "weights", weights, HasBound);
        block.Transfer(archive, "dampings", dampings, HasBound);
        block.Transfer(archive, "slacks", slacks, HasBound);
        block.Transfer(archive, "multipliers", multipliers, HasBound);

        bool HasBound(int b, int lane) => signs[b][lane] != 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lane HasBound(Block block, int i, bool isLower) =>
        Vector.AndNot(Vector.IsFinite(isLower ? block.Lower[i] : block.Upper[i]), block.IsFixed(i));

    private static LaneTable NewOnes(Block block, int columns)
    {
        var table = block.NewTable(columns);
        table.FillRows(Kernels.Filled(columns, 1));
        return table;
    }

    private static LaneTable Lags(Block block)
    {
        var lags = NewOnes(block, 1);
        double[] probabilities = block.Probabilities ?? [];
        for (int row = 0; row < probabilities.Length; row++)
        {
            lags[row, 0] = Math.Min(MaxLag, (1 + 1 / (probabilities.Length * probabilities[row])) / 2);
        }

        lags.Pad();
        return lags;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Negate(ReadOnlySpan<Lane> values, Span<Lane> result)
    {
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = -values[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lane OrOne(int b, Lane value) =>
        Vector.ConditionalSelect(Vector.Equals<double>(signs[b], Lane.Zero), Lane.One, value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lane SlackAt(int b, Lane z) => OrOne(b, block.DistanceToBound(columns[b], z, signs[b]));
}
