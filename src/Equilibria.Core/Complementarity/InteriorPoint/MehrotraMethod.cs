using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity.InteriorPoint;

/// <summary>
/// The predictor-corrector interior point method (Mehrotra 1992) for a mixed complementarity problem. The predictor
/// aims at s·λ = 0, and the corrector at σ·μ with σ = (μ after the predictor / μ)³. All scenarios take the same step
/// length. Where F is nonlinear, a line search shortens the step, and a proximal term grows for as long as it must
/// shorten it much.
/// </summary>
internal sealed class MehrotraMethod
{
    /// <summary>
    /// Typical sizes grow by at most this factor in an iteration, so that a flat stretch does not inflate them.
    /// </summary>
    private const double MaxScaleGrowth = 2;

    /// <summary>
    /// A scaling that freezes does so once μ·w is below this fraction of the largest product of scales.
    /// </summary>
    private const double FreezesBelow = 1e-4;

    /// <summary>Newton systems are solved to this fraction of the error.</summary>
    private const double Forcing = 1e-3;

    /// <summary>In backtracking, a residual may grow to this many times √complementarity.</summary>
    private const double NeighbourhoodWidth = 10;
    private const int MaxHalvings = 20;

    /// <summary>Products of unknowns beyond this size would soon overflow.</summary>
    private const double LargestMagnitude = 1e100;

    /// <summary>
    /// No step aims above μ = 1, so an affine problem gets here only by steps that rounding has made up.
    /// </summary>
    private const double LargestMu = 1e8;

    /// <summary>
    /// A centrality corrector aims at the step length 1.5·α + 0.3 (Colombo and Gondzio 2008), unless α is long enough.
    /// </summary>
    private const double TrialFactor = 1.5;
    private const double TrialIncrease = 0.3;
    private const double LongEnough = 0.9;

    /// <summary>Another is tried if it has reached this fraction of the way there.</summary>
    private const double LeastGain = 0.1;

    /// <summary>A relative complementarity below this is lost in the rounding of a double.</summary>
    private const double RoundingComplementarity = 1e-16;

    /// <summary>A scaled residual that no step could lower, and that therefore is no error.</summary>
    private const double RoundingResidual = 1e-13;

    /// <summary>
    /// A start is often a thousand times too large on each side, and μ then this much larger than it seems.
    /// </summary>
    private const double MuAsError = 1e6;

    private readonly KktBackEnd backEnd;
    private readonly LogBarrier[] barriers;
    private readonly StartingPoint start;
    private readonly ProximalWeight proximal = new();
    private readonly double bounds;
    private NaturalMonotonicitySearch? lineSearch;
    private bool hasStepLengthPerScenario;
    private double mu;
    private double magnitude;
    private double complementarity;
    private double largestWeight;
    private double minMuPerResidual;

    public MehrotraMethod(KktBackEnd backEnd)
    {
        this.backEnd = backEnd;
        barriers = Array.ConvertAll(backEnd.Blocks, block => new LogBarrier(block));
        start = new StartingPoint(backEnd, barriers);
        bounds = Kernels.Sum(Array.ConvertAll(barriers, barrier => barrier.Count));
    }

    /// <summary>The mean scaled s·λ, before the last step.</summary>
    public double Complementarity => complementarity;

    /// <summary>The scaled residual, before the last step.</summary>
    public double Residual { get; private set; }

    public double Error => Math.Max(Complementarity, Residual - RoundingResidual);

    /// <summary>The same in the scenario that lags most.</summary>
    public double WorstError { get; private set; }

    /// <summary>
    /// What says how near the end is. Where a part of the solution is zero, its relative errors never fall. But an
    /// affine residual falls as μ does, so far enough below its start, μ stands in for the error.
    /// </summary>
    public double Progress => ResidualFallsWithMu ? Math.Min(WorstError, MuAsError * mu) : WorstError;

    /// <summary>
    /// What a stall is judged by. The residual of an affine problem falls with μ, even where its scale falls too.
    /// </summary>
    public double StallMeasure => ResidualFallsWithMu ? Math.Min(Error, mu) : Error;

    public double StepLength { get; private set; }

    /// <summary>Whether the iterates are running off, as they do where there is no solution.</summary>
    public bool Diverges => magnitude > LargestMagnitude || (backEnd.IsAffine && mu > LargestMu);

    private bool ResidualFallsWithMu => backEnd.IsAffine && complementarity > RoundingComplementarity;

    /// <summary>
    /// Each unknown's side, as <see cref="LogBarrier.PredictActiveSet"/> writes it; null unless the settings ask for
    /// it.
    /// </summary>
    public LaneTable[]? ActiveSet { get; private set; }

    public bool HasActiveSetChanged { get; private set; }

    private double LinearSolverError => Forcing * Math.Min(1, Error);

    /// <summary>From an evaluated point. False if F is not finite inside the box near it.</summary>
    public bool Start(StartStrategy strategy, SolverSettings settings)
    {
        proximal.Reset();
        complementarity = 1;
        minMuPerResidual = settings.MinMuPerResidual;
        ActiveSet = settings.PredictsActiveSet ? backEnd.NewTables() : null;
        double? first = start.Enter(strategy.IsCold, settings);
        mu = first ?? 1;
        largestWeight = StartingPoint.LargestProductScale(backEnd);
        return first is not null;
    }

    /// <summary>
    /// Lets μ fall further below the residual, once that is seen not to measure the distance to a solution.
    /// </summary>
    public void Relax() => minMuPerResidual /= 10;

    /// <summary>False if no step could be taken, now or with a larger proximal term.</summary>
    public bool Step(StartStrategy strategy, SolverSettings settings)
    {
        StepLength = 0;
        HasActiveSetChanged = false;
        if (backEnd.AdaptSmoothing() && !backEnd.TryEvaluate())
        {
            return false;
        }

        hasStepLengthPerScenario = settings.HasStepLengthPerScenario && backEnd.IsAffine && backEnd.ScenarioCount > 1;
        Linearize(settings);
        if (Predict(strategy.RequiresDescent && !backEnd.IsAffine, settings) is not { } predictor)
        {
            return false;
        }

        double predictorLength = LongestStep(predictor, fractionToBoundary: 1);
        var step = bounds == 0 ? predictor : Correct(predictor, predictorLength, settings);
        double fraction = Math.Clamp(predictorLength, settings.MinFractionToBoundary, settings.MaxFractionToBoundary);
        double longest = step is null ? 0 : LongestStep(step, fraction);
        if (!(longest > 0))
        {
            return false;
        }

        if (hasStepLengthPerScenario && longest * step!.Max(Reduced.Decrease) > fraction)
        {
            backEnd.ForEach((block, group, _) => barriers[block.Index].ShortenSteps(group, fraction / longest));
        }

        backEnd.Swap();
        StepLength = SearchLine(step!, longest, strategy, settings);
        proximal.Update(
            StepLength,
            backEnd.IsAffine ? StepLength : longest,
            isJammed: !backEnd.IsAffine && longest < settings.JammedStep
        );
        if (StepLength == 0)
        {
            backEnd.Swap();
            return backEnd.TryEvaluate() && !backEnd.IsAffine && !proximal.IsExhausted;
        }

        mu = MuAfter(step!, Math.Min(1, StepLength));
        magnitude = backEnd.ForEach(MoveBarrier).Max(Reduced.Magnitude);
        return true;
    }

    public void Transfer(Archive archive, SolverSettings settings)
    {
        archive.Transfer("mu", ref mu);
        archive.Transfer("complementarity", ref complementarity);
        archive.Transfer("largest weight", ref largestWeight);
        archive.Transfer("least mu per residual", ref minMuPerResidual);
        proximal.Transfer(archive);
        ActiveSet ??= settings.PredictsActiveSet ? backEnd.NewTables() : null;
        foreach (var block in backEnd.Blocks)
        {
            barriers[block.Index].Transfer(archive);
            if (ActiveSet is not null)
            {
                block.Transfer(archive, "active set", ActiveSet[block.Index]);
            }
        }
    }

    /// <summary>
    /// The ratio test. Among many scenarios the worst would set the pace for all, so an affine problem may follow the
    /// L⁴ norm of their decreases, and shorten the steps of those beyond it. With the L² norm, too many fall behind to
    /// solve 100,000 scenarios.
    /// </summary>
    private double LongestStep(Totals step, double fractionToBoundary)
    {
        double decrease = step.Max(Reduced.Decrease);
        if (hasStepLengthPerScenario)
        {
            double typical = Math.Pow(step.Sum(Reduced.TypicalDecrease), 0.25);
            decrease = Math.Max(step.Max(Reduced.TypicalDecrease), Math.Min(decrease, typical));
        }

        return Math.Min(1, fractionToBoundary / decrease);
    }

    private double PerBound(double sum) => sum / Math.Max(1, bounds);

    private double MuAfter(Totals step, double length) =>
        Math.Max(0, mu + length * PerBound(step.Sum(Reduced.MuLinear) + length * step.Sum(Reduced.MuQuadratic)));

    private double NormOfResidual(Totals totals, SolverSettings settings) =>
        settings.UsesMaximumNorm
            ? totals.Max(Reduced.Residual)
            : Math.Sqrt(totals.Sum(Reduced.Residual) / backEnd.Size);

    private void Linearize(SolverSettings settings)
    {
        bool isFrozen =
            settings.FreezesScaling && mu * largestWeight <= FreezesBelow * StartingPoint.LargestProductScale(backEnd);
        if (backEnd.IsAffine)
        {
            backEnd.SizeForIterate(mu);
        }

        backEnd.Linearize(backEnd.IsAffine || isFrozen ? null : MaxScaleGrowth);
        foreach (var barrier in barriers)
        {
            if (!backEnd.IsAffine && !settings.FreezesScaling)
            {
                barrier.Reweigh(Math.Min(1, mu));
            }

            barrier.Prepare();
        }
    }

    /// <summary>
    /// Factorizes, and solves for the predictor. The proximal term is raised until that is finite and, if it must,
    /// descends.
    /// </summary>
    private Totals? Predict(bool mustDescend, SolverSettings settings)
    {
        double leastWeight = backEnd.IsAffine ? 0 : settings.ProximalWeightPerMu * Math.Min(1, complementarity);
        while (true)
        {
            var measured = backEnd.Factorize(
                (block, group, workspace) => WritePredictor(block, group, workspace, leastWeight + proximal.Value)
            );
            mu = PerBound(measured.Sum(Reduced.Mu));
            complementarity = PerBound(measured.Sum(Reduced.Complementarity));
            Residual = NormOfResidual(measured, settings);
            WorstError = Math.Max(Error, PerBound(measured.Max(Reduced.Complementarity)));

            // An affine problem's predictor only guides the corrector, so it need not be refined.
            bool isRough = backEnd.IsAffine && bounds > 0 && backEnd.IsFactorized;
            var predictor = backEnd.Solve(CompleteStep, isRough ? 1 : 0, LinearSolverError);
            double curvature = predictor is not null && mustDescend ? Curvature() : 0;
            if (predictor is not null && curvature >= 0)
            {
                return predictor;
            }

            if (proximal.IsExhausted)
            {
                return null;
            }

            if (predictor is null || double.IsNaN(curvature))
            {
                proximal.Raise();
            }
            else
            {
                proximal.Outweigh(curvature);
            }
        }
    }

    private void WritePredictor(Block block, int group, Workspace workspace, double proximalWeight)
    {
        var barrier = barriers[block.Index];
        barrier.WriteDiagonal(group, workspace.Diagonal);
        barrier.WritePredictor(group, workspace);
        barrier.MeasureResidual(group, workspace, length: 0);
        var point = block.Point[group];
        var scale = block.RowScale[group];
        for (int i = 0; i < scale.Length && proximalWeight > 0; i++)
        {
            workspace.Diagonal[i] += (proximalWeight * scale[i] / block.StepUnit(i, point[i])) & block.IsIndependent[i];
        }
    }

    private void CompleteStep(Block block, int group, Workspace workspace) =>
        barriers[block.Index].CompleteStep(group, workspace);

    /// <summary>
    /// The scaled Rayleigh quotient of J + D along the predictor. It is never negative where F is monotone.
    /// </summary>
    private double Curvature()
    {
        var totals = backEnd.ForEach(
            static (block, group, workspace) =>
            {
                var point = block.Point[group];
                var step = block.Step[group];
                var value = block.Value[group];
                var scale = block.RowScale[group];
                for (int i = 0; i < step.Length; i++)
                {
                    var move = step[i] & block.IsIndependent[i];
                    workspace.Add(Reduced.Descent, -move * value[i]);
                    workspace.Add(Reduced.Step, move * move * scale[i] / block.StepUnit(i, point[i]));
                }
            }
        );
        return totals.Sum(Reduced.Step) > 0 ? totals.Sum(Reduced.Descent) / totals.Sum(Reduced.Step) : 0;
    }

    private Totals? Correct(Totals predictor, double predictorLength, SolverSettings settings)
    {
        if (ActiveSet is { } sides)
        {
            var changes = backEnd.ForEach(
                (block, group, workspace) =>
                    barriers[block.Index].PredictActiveSet(group, workspace, sides[block.Index][group])
            );
            HasActiveSetChanged = changes.Max(Reduced.ActiveSetChange) > 0;
        }

        double predictedMu = MuAfter(predictor, predictorLength);
        double centering = predictedMu < mu ? Math.Pow(predictedMu / mu, 3) : 1;
        double leastMu = backEnd.IsAffine ? 0 : minMuPerResidual * Math.Min(1, Residual);
        double target = Math.Min(1, Math.Max(leastMu, mu * Math.Max(centering, settings.MinCentering)));

        double secondOrder = predictorLength < settings.ShortPredictor ? predictorLength : 1;
        double kept = backEnd.IsAffine ? Math.Min(1, target / mu) : 0;
        backEnd.SetRightSide(
            (block, group, _) => barriers[block.Index].WriteCorrector(group, target, secondOrder, kept)
        );
        var step = backEnd.Solve(CompleteStep, absoluteError: LinearSolverError);
        return step is not null && backEnd.IsAffine ? CorrectCentrality(step, target, kept) : step;
    }

    /// <summary>
    /// Gondzio's multiple centrality correctors, for as long as each lengthens the step enough to pay for its solve.
    /// </summary>
    private Totals CorrectCentrality(Totals step, double target, double kept)
    {
        for (int k = 0; k < backEnd.AffordableCorrectors; k++)
        {
            double length = LongestStep(step, fractionToBoundary: 1);
            if (length >= LongEnough)
            {
                break;
            }

            double trial = Math.Min(1, TrialFactor * length + TrialIncrease);
            backEnd.SetRightSide(
                (block, group, _) =>
                {
                    barriers[block.Index].CopyStep(group, restores: false);
                    barriers[block.Index].WriteCentralityCorrector(group, target, kept, trial);
                }
            );
            var corrected = backEnd.Solve(CompleteStep, absoluteError: LinearSolverError);
            double gain = corrected is null ? 0 : LongestStep(corrected, fractionToBoundary: 1) - length;
            if (!(gain > 0))
            {
                backEnd.ForEach((block, group, _) => barriers[block.Index].CopyStep(group, restores: true));
                break;
            }

            step = corrected!;
            if (gain < LeastGain * (trial - length))
            {
                break;
            }
        }

        return step;
    }

    /// <summary>Moves the point from the previous one, and returns the step length; 0 if there is none.</summary>
    private double SearchLine(Totals step, double longest, StartStrategy strategy, SolverSettings settings)
    {
        if (backEnd.IsAffine || !settings.UsesNaturalMonotonicity)
        {
            return Backtrack(longest, settings);
        }

        lineSearch ??= new(backEnd, barriers);
        bool followsFlow = strategy.RequiresDescent && proximal.Value > 0;
        return lineSearch.Find(
            longest,
            extendsTo: 0.5 / step.Max(Reduced.SlackDecrease),
            followsFlow,
            LinearSolverError
        );
    }

    /// <summary>
    /// Halves the step until the residual has fallen by a quarter of what an affine one would, or is small beside μ.
    /// </summary>
    private double Backtrack(double longest, SolverSettings settings)
    {
        double length = longest;
        for (int halvings = 0; halvings <= MaxHalvings; halvings++, length /= 2)
        {
            backEnd.Advance(length);
            if (backEnd.TryEvaluate() && (backEnd.IsAffine || IsAcceptable()))
            {
                return length;
            }
        }

        return 0;

        bool IsAcceptable()
        {
            var totals = backEnd.ForEach(
                (block, group, workspace) => barriers[block.Index].MeasureResidual(group, workspace, length)
            );
            return NormOfResidual(totals, settings)
                <= Math.Max((1 - length / 4) * Residual, NeighbourhoodWidth * Math.Sqrt(complementarity));
        }
    }

    private void MoveBarrier(Block block, int group, Workspace workspace)
    {
        barriers[block.Index].Move(group, StepLength);
        var largest = Lane.Zero;
        foreach (var z in block.Point[group])
        {
            largest = Vector.MaxNative(largest, Vector.Abs(z));
        }

        workspace.Max(Reduced.Magnitude, largest);
    }
}
