using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Kkt.Leaders;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Verification;

namespace Equilibria.Algorithms.Auto.Leaders;

/// <summary>
/// The default method for leaders under laws that must be sampled. One sample is searched thoroughly. Each round then
/// solves independent samples from that answer, one by one and then all together, and <see cref="Sectioning"/> makes
/// intervals of how far they lie apart. Rounds grow until those of the first stage are narrow enough.
/// </summary>
internal sealed class SampledLeaderMethod : AutoMethod
{
    private const int Replicates = Sectioning.Replicates;

    /// <summary>About how often a round evaluates each of its samples.</summary>
    private const int EvaluationsInRound = 128;

    /// <summary>
    /// Where the leader's objective jumps from sample to sample, its optimum converges as N^(−1/3) (Kim and Pollard
    /// 1990), and sectioning assumes N^(−1/2).
    /// </summary>
    private static readonly double CubeRootWidening = Math.Pow(Replicates, 1.0 / 2 - 1.0 / 3);

    private readonly LeaderSampler samples;
    private readonly SamplingRounds rounds;

    /// <summary>The stated variables that solves start from.</summary>
    private readonly double[] start;

    /// <summary>Each replicate's figures in this round.</summary>
    private readonly double[][] sections;

    /// <summary>The last joint figures and their half-widths, for a run that is cut short.</summary>
    private readonly double[] figures;
    private readonly double[] halfWidths;
    private BilevelSolve? solve;
    private Finding? finding;
    private double width = double.NaN;
    private bool hasIntervals;

    public SampledLeaderMethod(Run run)
        : base(run)
    {
        samples = new LeaderSampler(run);
        rounds = new SamplingRounds(run, Affordable, () =>
            run.Counter.Draw(Replicates * rounds!.Samples, onlyMoments: false)
        );
        start = [.. run.Start];
        int count = run.Problem.Model.FigureNames().Length;
        sections = Indices.Select(Replicates, _ => new double[count]);
        figures = new double[count];
        halfWidths = new double[count];
    }

    public override ReadOnlySpan<double> Point => start;

    public override double Progress => Run.HasBudget ? base.Progress : SolveProgress.FractionAt(width, Run.Tolerance);

    public override double Error => width;

    protected override SavedPoint Summary => new([.. start], rounds.Number, rounds.Samples);

    private bool IsJoint => rounds.Replicate == Replicates;

    private BilevelSolve Solve => solve ??= new(Run, Draw(samples), start, isThorough: IsJoint || !samples.IsPlanned);

    public override bool Step()
    {
        if (rounds.Samples == 0)
        {
            rounds.Begin(samples.LeastCount);
        }

        if (Solve.Step() is not { } outcome)
        {
            return true;
        }

        solve = null;
        if (!outcome.IsVerified)
        {
            // The followers respond to the whole sample, so what one sample proves need not hold of the law.
            finding = outcome;
            finding.Message =
                outcome.Status == SolveStatus.Stopped ? outcome.Message : $"on a sample, {outcome.Message}";
            finding.Status = SolveStatus.Stopped;
        }
        else if (!samples.IsPlanned)
        {
            AfterFirstSample(outcome);
        }
        else if (IsJoint)
        {
            AfterJoint(outcome);
        }
        else
        {
            AfterReplicate(outcome);
        }

        return finding is null;
    }

    public override Finding Conclude(Ending ending)
    {
        var status = Finding.StatusAfter(Run, ending);
        return finding
            ?? (
                hasIntervals
                    ? Finding
                        .OfFigures(Run.Problem, status, figures, byScenario: null)
                        .WithIntervals(Run.Problem, halfWidths)
                    : new(status, [.. start])
            );
    }

    protected override void TransferState(Archive archive)
    {
        archive.Transfer("half-width", ref width);
        archive.Transfer("has intervals", ref hasIntervals);
        archive.Transfer("start", start);
        archive.Transfer("figures", figures);
        archive.Transfer("half widths", halfWidths);
        Array.ForEach(sections, section => archive.Transfer("section", section));
        archive.Section("rounds", rounds.Transfer);
        archive.Section("samples", samples.Transfer);
        if (rounds.Samples > 0)
        {
            archive.Section("solve", Solve.Transfer);
        }
    }

    protected override void ResumeFrom(SavedPoint saved)
    {
        saved.Point.CopyTo(start, 0);
        rounds.ResumeFrom(saved);
    }

    private LeaderSample Draw(LeaderSampler sampler) =>
        sampler.Draw(rounds.Number, IsJoint ? ..Replicates : rounds.Replicate..(rounds.Replicate + 1), rounds.Samples);

    private long Affordable() =>
        Sizes.PowerOfTwo(
            Math.Min(samples.MostInSolve, (double)Run.Counter.Remaining / EvaluationsInRound) / Replicates
        );

    private void AfterFirstSample(Finding outcome)
    {
        outcome.Point.AsSpan(0, start.Length).CopyTo(start);
        samples.PlanAt(outcome);
        if (samples.Tails(outcome) is { InMap.Count: > 0 } tails)
        {
            finding = outcome.Apply(Verifier.Verify(Run, new Candidate { Tails = tails }));
            return;
        }

        rounds.Begin(Math.Max(rounds.Samples, samples.LeastCount));
    }

    private void AfterReplicate(Finding outcome)
    {
        outcome.Figures.CopyTo(sections[rounds.Replicate], 0);
        rounds.Replicate++;
        if (!IsJoint)
        {
            return;
        }

        // The joint solve is left out of a round whose replicates already lie too far apart.
        double[] mean = Sectioning.Means(sections);
        double spread = WidthOf(mean, Sectioning.HalfWidths(mean, sections), outcome.Undetermined);
        width = hasIntervals ? width : spread;
        rounds.Trace("separate samples", ("residual", outcome.Residual ?? double.NaN), spread);
        if (hasIntervals && !rounds.IsMet(spread))
        {
            rounds.TryGrow(spread);
        }
    }

    private void AfterJoint(Finding outcome)
    {
        outcome.Figures.CopyTo(figures, 0);
        Sectioning.HalfWidths(figures, sections).CopyTo(halfWidths, 0);
        Kernels.Scale(outcome.Verdict!.Candidate.Basis!.DependsOnSelection ? CubeRootWidening : 1, halfWidths);
        Kernels.AddScaled(1, SmoothingErrors(), halfWidths);
        outcome.Point.AsSpan(0, start.Length).CopyTo(start);
        hasIntervals = rounds.Samples >= samples.LeastCount;
        width = hasIntervals ? WidthOf(figures, halfWidths, outcome.Undetermined) : double.PositiveInfinity;
        rounds.Trace("joint sample", ("residual", outcome.Residual ?? double.NaN), width);
        if (rounds.IsMet(width) || !rounds.TryGrow(width))
        {
            Finish(outcome);
        }
    }

    /// <summary>
    /// The bias of smoothed kinks, which all replicates share, by Richardson's estimate: an error of order h² is a
    /// third of what doubling h changes. Half is taken, since at the end of a law's range the order is lower.
    /// </summary>
    private double[] SmoothingErrors()
    {
        if (Run.Problem is not { TwoStage: null, Kinks.AnyRandom: true })
        {
            return new double[figures.Length];
        }

        var sample = Draw(samples);
        var coarse = new BilevelSolve(
            Run,
            sample with
            {
                Bandwidth = 2 * sample.Bandwidth,
            },
            start,
            isThorough: false
        ).ToEnd();
        double[] moved = coarse.Figures;
        return Indices.Select(figures.Length, k =>
            coarse.IsVerified ? Math.Abs(moved[k] - figures[k]) / 2 : double.PositiveInfinity
        );
    }

    private void Finish(Finding outcome)
    {
        string limit = rounds.Shortfall(
            rounds.CanGrow ? null : "the tolerance needs more scenarios than a leader's problem may have; loosen it"
        );
        var candidate = new Candidate
        {
            Basis = outcome.Verdict,
            Error = new(width, limit),
            IsConvex = outcome.Verdict!.Optimality == Optimality.Global,
            Tails = samples.Tails(outcome),
            RegretBounds = RegretBounds(),
        };
        finding = hasIntervals ? outcome.WithIntervals(Run.Problem, halfWidths) : outcome;
        finding.Apply(Verifier.Verify(Run, candidate));
        finding.Details = outcome.ByScenario is { } point ? ScenarioDetails.Later(Run.Problem.TwoStage!, point) : null;
        finding.Parametric = () =>
            new ParametricLeaderSolution(Run, outcome, neighbour => Draw(samples.For(neighbour)));
    }

    /// <summary>
    /// The multiple replications procedure (Mak, Morton and Wood 1999), on fresh samples. A leader's recourse belongs
    /// to its own sample, so with any there is no bound.
    /// </summary>
    private double[]? RegretBounds()
    {
        var model = Run.Problem.Model;
        if (Indices.Where(start.Length, i => model.Variables[i].IsRecourse && model.BelongsToLeader(i)).Length > 0)
        {
            return null;
        }

        double[] table = Replications.Table(model.Players.Length, (r, gains) =>
        {
            var fresh = samples.Draw(rounds.Number + 1, r..(r + 1), rounds.Samples);
            new BilevelSolve(Run, fresh, start, isThorough: false).GainsFromStart().CopyTo(gains, 0);
        });
        return Indices.Select(model.Players.Length, p => Replications.UpperBound(Replications.Row(table, p)));
    }

    private double WidthOf(double[] centre, double[] halves, List<int> undetermined) =>
        Sectioning.FirstStageWidth(Run.Problem.Model, centre, halves, undetermined);
}
