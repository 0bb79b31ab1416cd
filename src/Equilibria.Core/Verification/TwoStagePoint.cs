using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;

namespace Equilibria.Verification;

/// <summary>A point of a problem with two stages, over finitely many scenarios.</summary>
internal sealed class TwoStagePoint : KktPoint
{
    private readonly ScenarioModel model;
    private readonly LaneTable data;

    public TwoStagePoint(Run run, ScenarioPoint point)
        : base(
            run,
            run.Problem.TwoStage!.Conditions.Layout,
            point.Scenarios,
            Flatten(point.Recourse, point.Recourse.Columns, point.First)
        )
    {
        model = run.Problem.TwoStage;
        Point = point;
        data = model.Conditions.Data.Evaluate(Scenarios.Draws, Scenarios.Weights, [], null);
    }

    public ScenarioPoint Point { get; }

    public override double Input(Op leaf, int index, int scenario) =>
        leaf == Op.Direction ? data[scenario, index] : base.Input(leaf, index, scenario);

    public override LaneTable Excesses() => Point.Evaluate(model.Excesses);

    protected override KktPoint With(double[] entries) => new TwoStagePoint(Run, Unflatten(entries));

    protected override double[] Evaluate(double[] entries)
    {
        Run.Counter.Spend(Scenarios.Count);
        var at = entries == Entries ? Point : Unflatten(entries);
        var rows = model.Conditions.Values.Evaluate(at.First, at.Recourse, data);
        double[] means = Indices.Select(at.First.Length, i => rows.Mean(Layout.Recourse + i, Scenarios.Weights));
        return Flatten(rows, Layout.Recourse, means);
    }

    private static double[] Flatten(LaneTable table, int columns, double[] first)
    {
        var entries = new double[table.Rows * columns + first.Length];
        for (int row = 0; row < table.Rows; row++)
        {
            table.ReadRow(row, entries.AsSpan(row * columns, columns));
        }

        first.CopyTo(entries, table.Rows * columns);
        return entries;
    }

    private ScenarioPoint Unflatten(double[] entries)
    {
        var recourse = new LaneTable(Scenarios.Count, Layout.Recourse);
        for (int row = 0; row < recourse.Rows; row++)
        {
            recourse.WriteRow(row, entries.AsSpan(row * recourse.Columns));
        }

        recourse.Pad();
        return new(Scenarios, entries[(recourse.Rows * recourse.Columns)..], recourse);
    }
}
