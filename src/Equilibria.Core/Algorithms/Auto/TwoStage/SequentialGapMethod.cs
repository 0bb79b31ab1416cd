using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Verification;
using static System.FormattableString;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The default method for two stages and sampled laws, where only a gap is asked for (Bayraksan and Morton 2011). Each
/// round solves one sample average approximation, and bounds the regrets at its first stage by
/// <see cref="MultipleReplications"/>. Samples grow until those bounds meet the gap.
/// </summary>
internal sealed class SequentialGapMethod : AutoMethod
{
    /// <summary>
    /// The first stage comes from this many times the scenarios of each sample that judges it. Both errors add to the
    /// bound, and judging takes eight such samples.
    /// </summary>
    private const int CandidateFactor = 4;
    private const int FirstScenarios = 16;

    /// <summary>
    /// The gap falls about as 1/N. A round aims at this fraction of it, and grows by at most this factor.
    /// </summary>
    private const double GapTarget = 0.8;
    private const int MostGrowth = 8;

    /// <summary>A round is given up once the mean gain of this many samples is above the gap.</summary>
    private const int SamplesToGiveUp = 2;

    /// <summary>
    /// The objectives are then measured to within the gap too, if that takes at most this many times the scenarios.
    /// </summary>
    private const int MostRefinement = 32;

    private readonly ScenarioModel model;
    private readonly ScenarioSampler samples;
    private readonly RegretHistory regrets;
    private readonly RoundStart start = new();

    /// <summary>The stated variables of the last solution.</summary>
    private readonly double[] point;
    private ScenarioSolve? solve;
    private Finding? finding;
    private int round;

    /// <summary>In each of the round's judging samples; 0 before the first round.</summary>
    private long scenarios;
    private int failures;
    private double gap = double.NaN;

    public SequentialGapMethod(Run run)
        : base(run)
    {
        model = run.Problem.TwoStage!;
        samples = new ScenarioSampler(run);
        regrets = new RegretHistory(run, samples);
        point = [.. run.Start];
    }

    public override ReadOnlySpan<double> Point => point;

    public override double Progress => SolveProgress.FractionAt(gap, Wanted);

    public override double Error => gap;

    protected override SavedPoint Summary => new([.. point], round, scenarios);

    private double Wanted => Run.Gap!.Value;

    private long MostScenarios => Sizes.PowerOfTwo(samples.MostInMemory / CandidateFactor);

    private ScenarioSolve Solve =>
        solve ??= start.Warm(
            new ScenarioSolve(
                Run,
                samples.Draw(model, round, ..1, CandidateFactor * scenarios),
                start.NeedsSearch(model) ? AnalysisDepth.Full : AnalysisDepth.None
            )
        );

    public override bool Step()
    {
        if (scenarios == 0)
        {
            Begin(FirstScenarios);
        }

        if (regrets.IsMeasuring)
        {
            regrets.Step();
            Judge(regrets.Current);
            return finding is null;
        }

        using var _ = Run.Trace?.Quiet();
        if (Solve.Step() is { } outcome)
        {
            solve = null;
            if (outcome.IsVerified)
            {
                AfterSolution(outcome);
            }
            else
            {
                AfterFailure(outcome);
            }
        }

        return finding is null;
    }

    public override Finding Conclude(Ending ending) =>
        finding ?? regrets.Latest?.ToFinding(SolveStatus.Stopped) ?? Finding.Unfinished(Run, ending, solve?.SoFar());

    protected override void TransferState(Archive archive)
    {
        archive.Transfer("point", point);
        archive.Transfer("round", ref round);
        archive.Transfer("scenarios", ref scenarios);
        archive.Transfer("failures", ref failures);
        archive.Transfer("gap", ref gap);
        archive.Section("samples", samples.Transfer);
        archive.Section("regrets", regrets.Transfer);
        archive.Section("start", start.Transfer);
        if (scenarios > 0 && !regrets.IsMeasuring)
        {
            archive.Section("solve", Solve.Transfer);
        }
    }

    protected override void ResumeFrom(SavedPoint saved)
    {
        saved.Point.CopyTo(point, 0);
        round = saved.Round;
        Begin(Math.Max(FirstScenarios, saved.Samples));
    }

    private void Begin(long wanted)
    {
        round++;
        scenarios = Math.Max(1, Math.Min(MostScenarios, Math.Max(wanted, samples.FewestForMeans)));
        Run.Counter.Draw(CandidateFactor * scenarios, onlyMoments: false);
    }

    private long GrowthFor(double error) =>
        Math.Clamp(2 * Sizes.PowerOfTwo(error / (GapTarget * Wanted)), 2, MostGrowth);

    private void AfterFailure(Finding outcome)
    {
        if (SampleFailure.MayPass(outcome, failures++) && scenarios < MostScenarios)
        {
            Run.Trace?.Restart($"{outcome.Message}; a larger sample is tried");
            Begin(SampleFailure.Growth * scenarios);
        }
        else
        {
            finding = SampleFailure.Final(outcome);
        }
    }

    private void AfterSolution(Finding outcome)
    {
        start.Record(outcome, Run.Problem, wasSearched: start.NeedsSearch(model));
        outcome.Point.AsSpan(0, point.Length).CopyTo(point);
        double[] first = outcome.ByScenario!.First;
        if (model.Conditions.Elimination is null)
        {
            throw new InputException(
                "a scenario's decisions are too densely linked to measure a gap; give a tolerance"
            );
        }

        if (!samples.IsPlanned)
        {
            samples.PlanAt(first);
            if (samples.HasTails)
            {
                Run.Trace?.Restart("the samples are drawn again, for the tails at this first stage");
                Begin(Math.Max(scenarios, samples.LeastCount));
                return;
            }
        }

        regrets.Begin(first, scenarios, start.IsLocal);
    }

    /// <summary>The first round is always completed, so that a run which is cut short has a bound.</summary>
    private void Judge(MultipleReplications judged)
    {
        bool canGrow = scenarios < MostScenarios;
        bool isHopeless =
            canGrow
            && regrets.Latest is not null
            && !judged.IsRefining
            && judged.Done >= SamplesToGiveUp
            && judged.MeanGap > Wanted;
        if (!judged.IsComplete && !isHopeless)
        {
            return;
        }

        regrets.Abandon();
        gap = judged.IsComplete ? judged.Gap : judged.MeanGap;
        bool isUnknown = !double.IsFinite(gap);
        failures += isUnknown ? 1 : 0;
        long mostEvaluated = Math.Min(CandidateFactor * MostScenarios, MostRefinement * scenarios);
        if (gap <= Wanted && judged.CostWidth > Wanted && judged.Scenarios < mostEvaluated)
        {
            regrets.Refine(Math.Min(mostEvaluated, judged.Scenarios * GrowthFor(judged.CostWidth)));
        }
        else if (judged.IsComplete && (gap <= Wanted || !canGrow || (isUnknown && failures > SampleFailure.Most)))
        {
            Finish(judged);
        }
        else
        {
            Begin(scenarios * (isUnknown ? SampleFailure.Growth : GrowthFor(gap)));
        }
    }

    private void Finish(MultipleReplications judged)
    {
        string shortfall = double.IsFinite(gap)
            ? Invariant($"it is at most {gap:G3}, and more scenarios would not fit in memory")
            : "on fresh samples, some scenario has no recourse or some player no best response";
        var candidate = new Candidate
        {
            Error = new(double.PositiveInfinity, shortfall),
            IsConvex = !start.IsLocal,
            RegretBounds = judged.Bounds,
            Costs = judged.Costs,
            Tails = judged.Tails,
        };
        var verdict = Verifier.Verify(Run, candidate);
        finding = judged.ToFinding(verdict.Status).Apply(verdict);
        finding.Algorithm = "sample average approximation, until the regret bounds meet the gap";
        finding.Details = ScenarioDetails.OnFreshScenarios(Run, judged.First);
    }
}
