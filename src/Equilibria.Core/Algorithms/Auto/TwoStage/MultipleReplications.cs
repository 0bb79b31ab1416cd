using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Verification;
using Equilibria.Verification.Checks;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// The multiple replications procedure (Mak, Morton and Wood 1999) at a fixed first stage. On each of several fresh
/// samples it solves the recourse, and then each player's best response. What a player gains on a sample is on average
/// at least its true regret, so Student's t gives a 95% bound on that.
/// </summary>
internal sealed class MultipleReplications(Run run, ScenarioSampler sampler)
{
    private readonly ScenarioModel model = run.Problem.TwoStage!;
    private readonly int players = run.Problem.Model.Players.Length;

    /// <summary>Every unknown of the first stage.</summary>
    private readonly List<double> first = [];

    /// <summary>A row of <see cref="Replications"/> for each figure, and for each player's gain.</summary>
    private readonly double[] figures = new double[run.Problem.Model.FigureNames().Length * Replications.Count];
    private readonly double[] gains = new double[run.Problem.Model.Players.Length * Replications.Count];

    /// <summary>The figures whose variance looks infinite, and whether a first-stage row's does.</summary>
    private readonly List<int> heavyFigures = [];
    private bool hasHeavyMap;
    private int round;
    private long count;
    private int done;
    private bool staysNear;
    private bool keepsGains;

    /// <summary>In each sample.</summary>
    public long Scenarios => count;

    public bool IsComplete => done == Replications.Count;

    /// <summary>The widest half-width of a player's cost, over max(1, |cost|).</summary>
    public double CostWidth =>
        Kernels.MaxAbs(
            Indices.Select(players, p =>
                (HalfWidthOf(model.StatedPlaces.Length + p) ?? 0) / Math.Max(1, Math.Abs(Costs[p]))
            )
        );

    public int Done => done;

    public bool IsRefining => keepsGains;

    public double[] First => [.. first];

    /// <summary>The mean gains so far over max(1, |cost|), at their largest.</summary>
    public double MeanGap => Verifier.RelativeGap(Indices.Select(players, p => MeanOf(gains, p)), Costs);

    /// <summary>The same for the 95% bounds.</summary>
    public double Gap => Verifier.RelativeGap(Bounds, Costs);

    public double[] Bounds =>
        Indices.Select(players, p => hasHeavyMap ? double.NaN : Replications.UpperBound(Replications.Row(gains, p)));

    public HeavyTails Tails => new(hasHeavyMap ? ["the first stage"] : [], [.. heavyFigures]);

    public double[] Costs => Indices.Select(players, p => MeanOf(figures, model.StatedPlaces.Length + p));

    /// <summary>Begins to measure a first stage.</summary>
    /// <param name="firstStage">Every unknown of the first stage.</param>
    ///
    /// <param name="number">A number that no earlier call has had.</param>
    ///
    /// <param name="scenarios">In each sample.</param>
    ///
    /// <param name="isLocal">Whether a player's problem is not proved convex.</param>
    public void Begin(double[] firstStage, int number, long scenarios, bool isLocal)
    {
        first.Clear();
        first.AddRange(firstStage);
        round = number;
        count = scenarios;
        staysNear = isLocal;
        keepsGains = false;
        done = 0;
        heavyFigures.Clear();
        hasHeavyMap = false;
    }

    /// <summary>
    /// Once it is complete, begins to measure the figures again on larger samples. The bounds stay as they are.
    /// </summary>
    public void Refine(int number, long scenarios)
    {
        round = number;
        count = scenarios;
        done = 0;
        keepsGains = true;
    }

    /// <summary>Takes one more sample. Its evaluations count as checks.</summary>
    public void Step()
    {
        using var checking = run.Counter.Checking();
        using var phase = run.Trace?.Phase("regret bounds");
        using var quiet = run.Trace?.Quiet();

        // The rounds of the solver have the positive numbers.
        var scenarios = keepsGains
            ? sampler.Draw(model, -round, done..(done + 1), count)
            : sampler.DrawForResponses(-round, done, count);
        var recourse = new RecourseSolutions(model, scenarios, First, run.Pool);
        run.Counter.Spend(recourse.Evaluations);
        double[] values = recourse.Point.Figures(model);

        if (done == 0 && !keepsGains && recourse.Unsolved.Count == 0)
        {
            var tails = sampler.HeavyTails(recourse.Point);
            heavyFigures.AddRange(tails.Figures);
            hasHeavyMap = tails.InMap.Count > 0;
        }

        Replications.Store(values, done, figures);
        if (!keepsGains)
        {
            double[] best =
                recourse.Unsolved.Count == 0 && players > 0
                    ? SampleResponses.Costs(run, recourse.Point, staysNear)
                    : Kernels.Filled(players, double.NaN);
            Replications.Store(
                Indices.Select(players, p => Math.Max(0, values[model.StatedPlaces.Length + p] - best[p])),
                done,
                gains
            );
        }

        done++;
    }

    /// <summary>
    /// The first stage, with the means of all other figures there. The objectives and the reports have intervals.
    /// </summary>
    public Finding ToFinding(SolveStatus status)
    {
        double[] means = Indices.Select(figures.Length / Replications.Count, k => MeanOf(figures, k));
        var finding = Finding.OfFigures(run.Problem, status, means, byScenario: null);
        int split = finding.Point.Length;
        finding.Outcomes = Indices.Select(means.Length - split, k =>
            Estimate.Around(means[split + k], HalfWidthOf(split + k))
        );
        return WithRegrets(finding);
    }

    public Finding WithRegrets(Finding finding)
    {
        finding.Regrets = Indices.Select(players, p => MeanOf(gains, p));
        finding.RegretBounds = Bounds;
        return finding;
    }

    public void CopyFrom(MultipleReplications other)
    {
        Begin(other.First, other.round, other.count, other.staysNear);
        other.figures.CopyTo(figures, 0);
        other.gains.CopyTo(gains, 0);
        heavyFigures.AddRange(other.heavyFigures);
        hasHeavyMap = other.hasHeavyMap;
        done = other.done;
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("first stage", first);
        archive.Transfer("figures", figures);
        archive.Transfer("gains", gains);
        archive.Transfer("heavy figures", heavyFigures);
        archive.Transfer("has heavy map", ref hasHeavyMap);
        archive.Transfer("round", ref round);
        archive.Transfer("count", ref count);
        archive.Transfer("done", ref done);
        archive.Transfer("keeps gains", ref keepsGains);
        archive.Transfer("stays near", ref staysNear);
    }

    private double MeanOf(double[] table, int row) => Replications.Mean(Replications.Row(table, row)[..done]);

    private double? HalfWidthOf(int figure) =>
        heavyFigures.Contains(figure)
            ? null
            : Replications.HalfWidth(Replications.Row(figures, figure))
                + Intervals.LeastHalfWidth * Math.Abs(MeanOf(figures, figure));
}
