using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Reformulation;
using Equilibria.Sampling;

namespace Equilibria.Verification;

/// <summary>A point of a problem with one stage, whose means are taken over a set of samples.</summary>
/// <param name="run">The run.</param>
/// <param name="entries">A value for each unknown of the problem's conditions.</param>
/// <param name="samples">All scenarios, or the sample that stands for them.</param>
/// <param name="widths">How widely each random kink is smoothed.</param>
internal sealed class OneStagePoint(Run run, double[] entries, SampleSet samples, double[] widths)
    : KktPoint(run, run.Problem.Conditions.Layout, FewDraws(run.Problem, samples), entries)
{
    /// <summary>A size need only be rough, so the terms under a mean are measured on this many draws.</summary>
    private const int DrawsForSizes = 8;

    private readonly KktConditions conditions = run.Problem.Conditions;

    private readonly ExternalMap? external = run.Problem.OutsideConditions?.Create(run.Pool);

    public override bool IsSmoothed => widths.Length > 0;

    /// <summary>The point with some stated variables, at which only the sizes of terms are of interest.</summary>
    public static OneStagePoint AtVariables(Run run, double[] x, SampleSet samples)
    {
        var entries = new double[run.Problem.Conditions.Lower.Length];
        x.CopyTo(entries, 0);
        return new(run, entries, samples, []);
    }

    public override double Input(Op leaf, int index, int scenario) =>
        leaf == Op.Width ? widths[index] : base.Input(leaf, index, scenario);

    public override LaneTable Excesses()
    {
        var table = new LaneTable(1, Run.Problem.Model.Constraints.Length);
        var excesses = new double[table.Columns];
        Run.Oracle.Mean(Quantity.Excesses, Entries, samples, excesses);
        table.WriteRow(0, excesses);
        return table;
    }

    protected override KktPoint With(double[] entries) => new OneStagePoint(Run, entries, samples, widths);

    protected override double[] Evaluate(double[] entries)
    {
        var values = new double[entries.Length];
        Run.Counter.Spend(conditions.Values.NeedsPass ? samples.Count : 1);
        Run.Oracle.Evaluator(conditions.Values).Evaluate(samples, entries, [], widths, values);
        if (external is not null)
        {
            var map = new double[conditions.Variables];
            external.Mean(entries.AsSpan(0, map.Length), samples, map);
            Kernels.AddScaled(1, map, values);
        }

        return values;
    }

    protected override TermSize[] MeasureRows()
    {
        var sizes = base.MeasureRows();
        if (external?.Matrix is { } matrix)
        {
            var lengths = new double[conditions.Variables];
            matrix.RowLengths(Indices.Select(lengths.Length, i => Math.Abs(Entries[i]) + Floor(i)), lengths);
            for (int i = 0; i < lengths.Length; i++)
            {
                sizes[i] += TermSize.Of(lengths[i]);
            }
        }

        // A few draws miss a rare event. But a row's terms are at least as large as its relative sensitivity.
        if (Rows.HasMeans)
        {
            double[] changes = Response(SmallProbe);
            for (int i = 0; i < sizes.Length; i++)
            {
                sizes[i] = TermSize.Max(sizes[i], new TermSize(0, 0, Math.Abs(changes[i]) / SmallProbe).Finite());
            }
        }

        return sizes;
    }

    private static Scenarios FewDraws(Problem problem, SampleSet samples) =>
        Scenarios.Of(
            problem.Model,
            problem.UsedSources,
            samples.Count <= DrawsForSizes ? samples : SampleSet.Independent(samples.Key, DrawsForSizes)
        );
}
