using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Verification;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The default method for two stages and laws that must be sampled. Each round solves some independent samples, one by
/// one and then all together. The joint solution is the estimate, and <see cref="Sectioning"/> makes intervals of how
/// far the others lie from it. Rounds grow until the first stage's intervals are narrow enough.
/// </summary>
internal sealed class SampledTwoStageMethod : AutoMethod
{
    private const int Replicates = Sectioning.Replicates;

    /// <summary>About how often a solve evaluates each scenario, and how often a round solves it.</summary>
    private const int EvaluationsInRound = 2 * 40;

    /// <summary>
    /// Regrets are measured on samples this many times smaller than a replicate, which adds a quarter to a round.
    /// </summary>
    private const int InterimDivisor = 4;

    /// <summary>The multiply-adds of one iteration on a replicate, from which a round takes about a second.</summary>
    private const double SlowReplicate = 1e6;

    private readonly ScenarioModel model;
    private readonly ScenarioSampler samples;
    private readonly SamplingRounds rounds;

    /// <summary>Each replicate's figures in this round.</summary>
    private readonly double[][] sections;

    /// <summary>The last figures and their half-widths, for a run that is cut short.</summary>
    private readonly double[] figures;

    private readonly double[] halfWidths;

    /// <summary>
    /// Every unknown of the first stage in the last joint solution, and their sums over this round's replicates.
    /// </summary>
    private readonly double[] joint;
    private readonly double[] sums;

    /// <summary>
    /// The figures that are not unique in this round's first sample. No number of samples would determine them.
    /// </summary>
    private readonly List<int> undetermined = [];

    private readonly RegretHistory regrets;
    private readonly RoundStart start = new();
    private ScenarioSolve? solve;
    private Finding? finding;
    private double width = double.NaN;
    private int failures;
    private bool hasFigures;
    private bool hasIntervals;

    public SampledTwoStageMethod(Run run)
        : base(run)
    {
        model = run.Problem.TwoStage!;
        samples = new ScenarioSampler(run);
        regrets = new RegretHistory(run, samples);
        rounds = new SamplingRounds(run, Affordable, () =>
            run.Counter.Draw(Replicates * rounds!.Samples, onlyMoments: false)
        );
        int count = model.Stated.FigureNames().Length;
        sections = Indices.Select(Replicates, _ => new double[count]);
        figures = new double[count];
        halfWidths = new double[count];
        joint = new double[model.Conditions.Size - model.Conditions.Recourse];
        sums = new double[joint.Length];
    }

    public override ReadOnlySpan<double> Point => (hasFigures ? figures : Run.Start).AsSpan(0, Run.Problem.Dimension);
    public override double Progress => Run.HasBudget ? base.Progress : SolveProgress.FractionAt(width, Run.Tolerance);
    public override double Error => width;

    protected override SavedPoint Summary => new([.. Point], rounds.Number, rounds.Samples);

    /// <summary>Whether a round takes so long that a time limit may come within the first.</summary>
    private bool IsSlow => model.Conditions.Elimination?.Operations * rounds.Samples > SlowReplicate;

    private bool IsJoint => rounds.Replicate == Replicates;

    private ScenarioSolve Solve => solve ??= start.Warm(new ScenarioSolve(Run, Draw(model), Depth));

    private AnalysisDepth Depth =>
        rounds.Replicate switch
        {
            Replicates => start.DepthOfAnswer,
            0 when start.NeedsSearch(model) => AnalysisDepth.Full,
            0 => AnalysisDepth.Uniqueness,
            _ => AnalysisDepth.None,
        };

    public override bool Step()
    {
        if (rounds.Samples == 0)
        {
            rounds.Begin(samples.LeastCount);
        }

        if (regrets.IsMeasuring)
        {
            regrets.Step();
            return true;
        }

        using var _ = IsJoint ? null : Run.Trace?.Quiet();
        if (Solve.Step() is not { } outcome)
        {
            return true;
        }

        var system = Solve.Solved;
        solve = null;
        if (!outcome.IsVerified)
        {
            AfterFailure(outcome);
        }
        else if (IsJoint)
        {
            AfterJoint(outcome, system);
        }
        else
        {
            AfterReplicate(outcome);
        }

        return finding is null;
    }

    public override Finding Conclude(Ending ending)
    {
        if (finding is not null || !hasFigures)
        {
            return finding ?? Finding.Unfinished(Run, ending, solve?.SoFar());
        }

        if (!hasIntervals && regrets.Latest is { } measured)
        {
            return measured.ToFinding(Finding.StatusAfter(Run, ending));
        }

        var last = Finding.OfFigures(Run.Problem, Finding.StatusAfter(Run, ending), figures, byScenario: null);
        return hasIntervals ? regrets.AddIfAt(joint, last.WithIntervals(Run.Problem, halfWidths)) : last;
    }

    protected override void TransferState(Archive archive)
    {
        archive.Transfer("half-width", ref width);
        archive.Transfer("failures", ref failures);
        archive.Transfer("has figures", ref hasFigures);
        archive.Transfer("has intervals", ref hasIntervals);
        archive.Transfer("figures", figures);
        archive.Transfer("half widths", halfWidths);
        archive.Transfer("undetermined", undetermined);
        Array.ForEach(sections, section => archive.Transfer("section", section));
        archive.Section("rounds", rounds.Transfer);
        archive.Section("samples", samples.Transfer);
        archive.Section("regrets", regrets.Transfer);
        archive.Section("start", start.Transfer);
        archive.Transfer("joint", joint);
        archive.Transfer("sums", sums);
        if (rounds.Samples > 0)
        {
            archive.Section("solve", Solve.Transfer);
        }
    }

    protected override void ResumeFrom(SavedPoint saved)
    {
        saved.Point.CopyTo(figures, 0);
        hasFigures = true;
        rounds.ResumeFrom(saved);
        if (saved.Samples > 0)
        {
            rounds.Begin(saved.Samples);
        }
    }

    private Scenarios Draw(ScenarioModel of) =>
        samples.Draw(
            of,
            rounds.Number,
            IsJoint ? ..Replicates : rounds.Replicate..(rounds.Replicate + 1),
            rounds.Samples
        );

    /// <summary>
    /// The most samples in a replicate that memory holds, and that the budget pays for after this round.
    /// </summary>
    private long Affordable()
    {
        double left = Run.Counter.Remaining - (IsJoint ? 0.0 : Replicates * rounds.Samples * EvaluationsInRound / 2);
        return Sizes.PowerOfTwo(Math.Min(samples.MostInMemory, left / EvaluationsInRound) / Replicates);
    }

    private void AfterFailure(Finding outcome)
    {
        if (SampleFailure.MayPass(outcome, failures) && !IsJoint && rounds.CanGrow)
        {
            Run.Trace?.Restart($"{outcome.Message}; a larger sample is tried");
            failures++;
            rounds.Begin(SampleFailure.Growth * rounds.Samples);
        }
        else
        {
            finding = SampleFailure.Final(outcome);
        }
    }

    private void AfterReplicate(Finding outcome)
    {
        start.Record(outcome, Run.Problem, wasSearched: Depth == AnalysisDepth.Full);
        if (!samples.IsPlanned && model.Conditions.Elimination is not null)
        {
            samples.PlanAt(outcome.ByScenario!.First);
            if (samples.HeavyTails(outcome.ByScenario) is { InMap.Count: > 0 } tails)
            {
                finding = outcome.Apply(Verifier.Verify(Run, new Candidate { Tails = tails }));
                return;
            }

            if (samples.HasTails)
            {
                Run.Trace?.Restart("the samples are drawn again, for the tails at this first stage");
                rounds.Begin(Math.Max(rounds.Samples, samples.LeastCount));
                return;
            }
        }

        if (rounds.Replicate == 0)
        {
            Array.Clear(sums);
            undetermined.Clear();
            undetermined.AddRange(outcome.Undetermined);
        }

        outcome.Figures.CopyTo(sections[rounds.Replicate], 0);
        if (!hasIntervals)
        {
            outcome.Figures.CopyTo(figures, 0);
            hasFigures = true;
        }

        double[] first = outcome.ByScenario!.First;
        Kernels.AddScaled(1, first, sums);
        if (regrets.Latest is null && !hasIntervals && IsSlow)
        {
            regrets.Begin(first, samples.LeastCount / Replications.Count, start.IsLocal);
        }

        bool canGrow = rounds.CanGrow;
        rounds.Replicate++;
        if (!IsJoint)
        {
            return;
        }

        // The joint solve is left out of a round whose replicates already lie too far apart.
        double[] mean = Sectioning.Means(sections);
        double spread = WidthOf(mean, Sectioning.HalfWidths(mean, sections));
        width = hasIntervals ? width : spread;
        rounds.Trace("separate samples", ("residual", outcome.Residual ?? double.NaN), spread);
        long count = rounds.Samples;
        if (canGrow && !rounds.IsMet(spread) && rounds.TryGrow(spread) && !hasIntervals)
        {
            regrets.Begin(
                start.IsLocal ? first : Array.ConvertAll(sums, sum => sum / Replicates),
                count / InterimDivisor,
                start.IsLocal
            );
        }
    }

    private void AfterJoint(Finding outcome, ScenarioSystem? system)
    {
        // What is unique in all samples together must meet the tolerance after all.
        undetermined.RemoveAll(figure => !outcome.Undetermined.Contains(figure));
        outcome.ByScenario!.First.CopyTo(joint, 0);
        outcome.Figures.CopyTo(figures, 0);
        Sectioning.HalfWidths(figures, sections).CopyTo(halfWidths, 0);
        double before = hasIntervals ? width : double.PositiveInfinity;
        width = WidthOf(figures, halfWidths);
        hasIntervals = rounds.Samples >= samples.LeastCount;
        rounds.Trace("joint sample", ("residual", outcome.Residual ?? double.NaN), width);
        bool isMet = hasIntervals && width <= Run.Tolerance;
        if (!isMet && samples.InfeasibleScenario is { } limit && width > SolverSettings.HalfWidthTarget * before)
        {
            string draws = ScenarioNames.Draws(model, limit, 0);
            string message =
                $"the first stage depends on how far out a tail is served, as far as {draws}; "
                + "bound that law, or let a shortfall be made up at a cost";
            finding = Finding.OfFigures(Run.Problem, SolveStatus.Stopped, figures, outcome.ByScenario);
            finding.Message = message;
        }
        else
        {
            EndRound(outcome, system, isMet);
        }
    }

    /// <summary>
    /// The regrets are measured within this step, since the joint solution is not kept in a checkpoint.
    /// </summary>
    private void EndRound(Finding outcome, ScenarioSystem? system, bool isMet)
    {
        double gap = regrets.Measure(joint, rounds.Samples / (Run.Gap is null ? InterimDivisor : 1), start.IsLocal)?.Gap
            ?? double.PositiveInfinity;
        double excess = gap / (Run.Gap ?? double.PositiveInfinity);
        bool needsSamples = !isMet || (excess > 1 && double.IsFinite(excess));
        if (!needsSamples || !rounds.TryGrow(isMet ? Math.Sqrt(excess) * Run.Tolerance : width))
        {
            Finish(outcome, system);
        }
    }

    private void Finish(Finding outcome, ScenarioSystem? system)
    {
        string limit = rounds.Shortfall(
            rounds.CanGrow ? null : "the tolerance needs more scenarios than memory is allowed for; loosen it"
        );
        var point = outcome.ByScenario!;
        var candidate = new Candidate
        {
            Basis = outcome.Verdict,
            Error = new(hasIntervals ? width : double.PositiveInfinity, limit),
            IsConvex = outcome.Verdict!.Optimality == Optimality.Global,
            Tails = samples.HeavyTails(point),
            RegretBounds = regrets.Latest?.Bounds,
            Costs = regrets.Latest?.Costs,
        };
        finding = hasIntervals ? outcome.WithIntervals(Run.Problem, halfWidths) : outcome;
        regrets.AddIfAt(joint, finding).Apply(Verifier.Verify(Run, candidate));
        finding.Details = ScenarioDetails.OnFreshScenarios(Run, point.First);
        finding.Parametric = () =>
            new ParametricTwoStageSolution(Run, outcome, system, neighbour => Draw(neighbour.TwoStage!));
    }

    private double WidthOf(double[] centre, double[] halves) =>
        Sectioning.FirstStageWidth(model.Stated, centre, halves, undetermined);
}
