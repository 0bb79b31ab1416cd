using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Verification;
using Equilibria.Verification.Checks;
using static System.FormattableString;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The default method for two stages and laws that must be sampled. Each round solves some independent samples, one by
/// one and then all together. The joint solution is the estimate, and <see cref="Sectioning"/> makes intervals of how
/// far the others lie from it. Rounds grow until the first stage's intervals are narrow enough.
/// </summary>
internal sealed class SampledTwoStageMethod : Method
{
    private const int Replicates = Sectioning.Replicates;

    /// <summary>As for one stage: the count grows as a power of the error, and aims below the tolerance.</summary>
    private const double GrowthPower = 1.4;

    private const double Aim = 0.8;
    private const int MostGrowth = 16;

    /// <summary>The numbers that the joint sample's search may keep: 2 GB.</summary>
    private const double MostNumbers = 1 << 28;

    /// <summary>
    /// A small sample can be unbounded where the expectation is not, so a failure brings a larger one.
    /// </summary>
    private const int GrowthOnFailure = 4;

    private const int MostFailures = 3;

    /// <summary>About how often a solve evaluates each scenario, and how often a round solves it.</summary>
    private const int EvaluationsInRound = 2 * 40;

    private readonly ScenarioModel model;
    private readonly ScenarioSampler samples;

    /// <summary>Each replicate's figures in this round.</summary>
    private readonly double[][] sections;

    /// <summary>The last figures and their half-widths, for a run that is cut short.</summary>
    private readonly double[] figures;

    private readonly double[] halfWidths;

    /// <summary>
    /// The figures that are not unique in this round's first sample. No number of samples would settle them.
    /// </summary>
    private readonly List<int> undetermined = [];

    private ScenarioSolve? solve;
    private Finding? finding;
    private State state = new() { Width = double.NaN };

    public SampledTwoStageMethod(Run run)
        : base(run)
    {
        model = run.Problem.TwoStage!;
        samples = new ScenarioSampler(run);
        int count = model.Stated.FigureNames().Length;
        sections = Indices.Select(Replicates, _ => new double[count]);
        figures = new double[count];
        halfWidths = new double[count];
    }

    public override ReadOnlySpan<double> Point =>
        (state.HasFigures ? figures : Run.Start).AsSpan(0, Run.Problem.Dimension);
    public override double Progress =>
        Run.HasBudget ? base.Progress : SolveProgress.FractionAt(state.Width, Run.Tolerance);
    public override double Error => state.Width;

    private bool IsJoint => state.Replicate == Replicates;
    private bool CanGrow => Affordable(spentInRound: IsJoint) >= 2 * state.Count;

    private ScenarioSolve Solve =>
        solve ??= new ScenarioSolve(
            Run,
            Draw(model),
            state.Replicate switch
            {
                0 => AnalysisDepth.Isolation,
                Replicates => AnalysisDepth.Full,
                _ => AnalysisDepth.None,
            }
        );

    public override bool Step()
    {
        if (state.Count == 0)
        {
            BeginRound(samples.LeastCount);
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
        if (finding is not null || !state.HasFigures)
        {
            return finding ?? Finding.Unfinished(Run, ending, solve?.SoFar());
        }

        var last = Finding.OfFigures(Run.Problem, Finding.StatusAfter(Run, ending), figures, byScenario: null);
        return state.HasIntervals ? last.WithIntervals(Run.Problem, halfWidths) : last;
    }

    public override void Transfer(Archive archive)
    {
        archive.Transfer(ref state);
        archive.Transfer(figures);
        archive.Transfer(halfWidths);
        archive.Transfer(undetermined);
        Array.ForEach(sections, archive.Transfer);
        samples.Transfer(archive);
        if (state.Count > 0)
        {
            Solve.Transfer(archive);
        }
    }

    private Scenarios Draw(ScenarioModel of) =>
        samples.Draw(of, state.Round, IsJoint ? ..Replicates : state.Replicate..(state.Replicate + 1), state.Count);

    /// <summary>
    /// The most samples in a replicate that memory holds, and that the budget pays for after this round.
    /// </summary>
    private long Affordable(bool spentInRound)
    {
        double numbers = model.Conditions.Elimination is null
            ? MostNumbers
            : ScenarioSystem.NumbersPerScenario(model.Conditions);
        double left = Run.Counter.Remaining - (spentInRound ? 0.0 : Replicates * state.Count * EvaluationsInRound / 2);
        return Sizes.PowerOfTwo(Math.Min(MostNumbers / numbers, left / EvaluationsInRound) / Replicates);
    }

    private void BeginRound(long wanted)
    {
        state.Count = Math.Max(1, Math.Min(wanted, Affordable(spentInRound: true)));
        state.Round++;
        state.Replicate = 0;
        Run.Counter.Draw(Replicates * state.Count, onlyMoments: false);
    }

    private void AfterFailure(Finding outcome)
    {
        bool mayPass = outcome.Status != SolveStatus.Infeasible && !IsJoint && state.Failures < MostFailures && CanGrow;
        if (mayPass)
        {
            Run.Trace?.Restart($"{outcome.Message}; a larger sample is tried");
            state.Failures++;
            BeginRound(GrowthOnFailure * state.Count);
            return;
        }

        // A sample's ray proves nothing of the draws that it does not hold.
        if (outcome.Status == SolveStatus.Diverged)
        {
            outcome.Status = SolveStatus.Stopped;
            outcome.Message = Invariant(
                $"on a sample of {outcome.ByScenario!.Scenarios.Count:N0} scenarios, {outcome.Message}"
            );
        }

        finding = outcome;
    }

    private void AfterReplicate(Finding outcome)
    {
        if (!samples.IsProbed && model.Conditions.Elimination is not null)
        {
            samples.PlanAt(outcome.ByScenario!.First);
            if (HeavyTails.OfRecourse(Run, samples, outcome.ByScenario) is { InMap.Count: > 0 } tails)
            {
                finding = outcome.Apply(Verifier.Verify(Run, new Candidate { Tails = tails }));
                return;
            }

            if (samples.HasTails)
            {
                Run.Trace?.Restart("the samples are drawn again, for the tails at this first stage");
                BeginRound(Math.Max(state.Count, samples.LeastCount));
                return;
            }
        }

        if (state.Replicate == 0)
        {
            undetermined.Clear();
            undetermined.AddRange(outcome.Undetermined);
        }

        outcome.Figures.CopyTo(sections[state.Replicate], 0);
        if (!state.HasIntervals)
        {
            outcome.Figures.CopyTo(figures, 0);
            state.HasFigures = true;
        }

        bool canGrow = CanGrow;
        state.Replicate++;
        if (!IsJoint)
        {
            return;
        }

        // The joint solve is left out of a round whose replicates already lie too far apart.
        double[] mean = Indices.Select(figures.Length, k => Sectioning.Mean(SectionsOf(k)));
        double width = WidthOf(mean, HalfWidths(mean));
        state.Width = state.HasIntervals ? state.Width : width;
        TraceRound("separate samples", outcome, width);
        if (canGrow && (width > Run.Tolerance || !Run.StopsAtTolerance))
        {
            Grow(width);
        }
    }

    private void AfterJoint(Finding outcome, ScenarioSystem? system)
    {
        // What is unique in all samples together must meet the tolerance after all.
        undetermined.RemoveAll(figure => !outcome.Undetermined.Contains(figure));
        outcome.Figures.CopyTo(figures, 0);
        HalfWidths(figures).CopyTo(halfWidths, 0);
        double before = state.HasIntervals ? state.Width : double.PositiveInfinity;
        state.Width = WidthOf(figures, halfWidths);
        state.HasIntervals = state.Count >= samples.LeastCount;
        TraceRound("joint sample", outcome, state.Width);
        bool isMet = state.HasIntervals && state.Width <= Run.Tolerance;
        if (!isMet && samples.Limit is { } limit && state.Width > Aim * before)
        {
            string draws = ScenarioNames.Draws(model, limit, 0);
            string message =
                $"the first stage depends on how far out a tail is served, as far as {draws}; "
                + "bound that law, or let a shortfall be made up at a cost";
            finding = Finding.OfFigures(Run.Problem, SolveStatus.Stopped, figures, outcome.ByScenario);
            finding.Message = message;
        }
        else if (!isMet && CanGrow)
        {
            Grow(state.Width);
        }
        else
        {
            Finish(outcome, system);
        }
    }

    private void Grow(double width)
    {
        double growth = Run.StopsAtTolerance ? Math.Pow(width / (Aim * Run.Tolerance), GrowthPower) : MostGrowth;
        BeginRound(state.Count * Math.Clamp(2 * Sizes.PowerOfTwo(growth), 2, MostGrowth));
    }

    private void Finish(Finding outcome, ScenarioSystem? system)
    {
        string limit = Run.HasBudget
            ? "the budget of samples was spent before the tolerance was met"
            : "the tolerance needs more scenarios than memory is allowed for; loosen it";
        var point = outcome.ByScenario!;
        var candidate = new Candidate
        {
            Basis = outcome.Verdict,
            Error = new(state.HasIntervals ? state.Width : double.PositiveInfinity, limit),
            IsConvex = outcome.Verdict!.Optimality == Optimality.Global,
            Tails = HeavyTails.OfRecourse(Run, samples, point),
        };
        finding = state.HasIntervals ? outcome.WithIntervals(Run.Problem, halfWidths) : outcome;
        finding.Apply(Verifier.Verify(Run, candidate));

        var (stages, first, key, threads) = (model, point.First, Run.Key(Purpose.Outcomes), Run.Options.ThreadCount);
        finding.Details = model.Conditions.Elimination is null
            ? null
            : () =>
            {
                var fresh = ScenarioDetails.FreshScenarios(stages.Model, stages.Sources, key);
                return ScenarioDetails.Of(
                    stages,
                    new RecourseSolutions(stages, fresh, first, new ComputePool(threads)).Point
                );
            };
        finding.Parametric = () =>
            new ParametricTwoStageSolution(Run, outcome, system, neighbour => Draw(neighbour.TwoStage!));
    }

    private double[] SectionsOf(int figure) => Array.ConvertAll(sections, section => section[figure]);

    private void TraceRound(string what, Finding last, double width) =>
        Run.Trace?.Round(
            what,
            ("samples", Replicates * state.Count),
            ("residual", last.Residual ?? double.NaN),
            ("half-width", width)
        );

    private double[] HalfWidths(double[] joint) =>
        Indices.Select(joint.Length, k => Sectioning.HalfWidth(joint[k], SectionsOf(k)));

    /// <summary>The tolerance applies to what is decided before the draw.</summary>
    private double WidthOf(double[] centre, double[] halves)
    {
        var variables = model.Stated.Variables;
        var open = undetermined.ToHashSet();
        return Kernels.MaxAbs(
            Indices.Select(variables.Length, i =>
                variables[i].IsRecourse || open.Contains(i) ? 0 : halves[i] / Math.Max(1, Math.Abs(centre[i]))
            )
        );
    }

    private struct State
    {
        public int Round;

        /// <summary>The samples in each replicate; 0 before the first round.</summary>
        public long Count;

        /// <summary>The replicate that is being solved; all together after the last.</summary>
        public int Replicate;

        public int Failures;
        public double Width;
        public bool HasFigures;
        public bool HasIntervals;
    }
}
