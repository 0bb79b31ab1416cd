using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>Does something to one group of a stage.</summary>
internal delegate void Visit(Stage stage, int group, Seat seat);

/// <summary>A two-stage model's conditions over some scenarios, at a point, with one run's working memory.</summary>
internal sealed class ScenarioSystem
{
    private readonly LaneTable data;
    private readonly LaneTable slopes;
    private readonly LaneProgram.Evaluator valueEvaluator;
    private readonly LaneProgram.Evaluator slopeEvaluator;
    private readonly Lane[] numbers;
    private readonly EvaluationCounter? counter;
    private bool hasSlopes;

    /// <summary>Evaluations are counted if there is a meter.</summary>
    public ScenarioSystem(
        ScenarioConditions conditions,
        Scenarios scenarios,
        ComputePool pool,
        EvaluationCounter? counter = null
    )
    {
        this.counter = counter;
        Conditions = conditions;
        Scenarios = scenarios;
        Pool = pool;
        Jacobian = conditions.Jacobian!;
        Passes = new Passes(conditions, scenarios.Weights, pool);
        data = conditions.Data.Evaluate(scenarios.Draws, scenarios.Weights, [], null);
        slopes = new LaneTable(scenarios.Count, Jacobian.Entries.Length);
        valueEvaluator = new(conditions.Values, Passes.Workspaces);
        slopeEvaluator = new(Jacobian.Program, Passes.Workspaces);
        numbers = Array.ConvertAll(Jacobian.Numbers.Values, number => new Lane(number));

        int split = conditions.Recourse;
        Recourse = new Stage(conditions.Unknowns[..split], 0, new LaneTable(scenarios.Count, conditions.Size));
        First = new Stage(conditions.Unknowns[split..], split, new LaneTable(1, conditions.Size - split));
    }

    public ScenarioConditions Conditions { get; }
    public Scenarios Scenarios { get; }
    public ComputePool Pool { get; }
    public LaneJacobian Jacobian { get; }
    public Passes Passes { get; }

    /// <summary>Its table of values goes on with each scenario's terms in the first stage's rows.</summary>
    public Stage Recourse { get; }

    public Stage First { get; }

    public bool HasUndefinedData => Indices.Where(data.Rows, row => !Kernels.AllFinite(data.Row(row))).Length > 0;

    public Stage[] Stages => [Recourse, First];

    public ScenarioPoint Point => new(Scenarios, First.Point.Row(0), Recourse.Point);

    /// <summary>About how many numbers a search keeps for each scenario.</summary>
    public static double NumbersPerScenario(ScenarioConditions conditions)
    {
        const int TablesOfUnknowns = 14;
        return TablesOfUnknowns * conditions.Recourse
            + conditions.Size
            + conditions.Jacobian!.Entries.Length
            + conditions.Elimination!.Storage
            + 1;
    }

    /// <summary>The stage of a place, and the index within it.</summary>
    public (Stage Stage, int Index) Locate(int place) =>
        place < First.Offset ? (Recourse, place) : (First, place - First.Offset);

    /// <summary>Each place's natural size times its row's.</summary>
    public double[] ProductScales() => Indices.Select(Conditions.Size, place =>
        {
            var (stage, i) = Locate(place);
            return stage.Typical[i] * stage.TypicalRows[i];
        });

    /// <summary>Exchanges both stages' points with the saved ones.</summary>
    public void Swap()
    {
        Recourse.Swap();
        First.Swap();
    }

    public Reading Everywhere(Visit visit) =>
        Passes.OverGroups((group, seat) => visit(Recourse, group, seat)) + OnFirst(visit);

    public Reading OnFirst(Visit visit) => Passes.Once((group, seat) => visit(First, group, seat));

    /// <summary>Fills in the values. False if one is not finite.</summary>
    public bool TryEvaluate()
    {
        counter?.Spend(Scenarios.Count);
        valueEvaluator.Use(First.Point.Row(0));
        var reading = Passes.OverBlocks(EvaluateBlock);
        var means = new double[First.Count];
        Passes.Collect(seat => seat.Rows, means);
        for (int i = 0; i < means.Length; i++)
        {
            means[i] = First.IsFixed(i) ? 0 : means[i];
        }

        First.Value.FillRows(means);
        return reading.Largest == 0 && Kernels.AllFinite(means);
    }

    /// <summary>Brings the Jacobians up to the point.</summary>
    public void Linearize()
    {
        if (hasSlopes && Jacobian.IsAffine)
        {
            return;
        }

        slopeEvaluator.Use(First.Point.Row(0));
        Passes.OverBlocks((group, seat) => slopeEvaluator.Run(group, seat.Index, Recourse.Point, data, slopes));
        hasSlopes = true;
    }

    /// <summary>
    /// Writes a group's Jacobians. A slope that is not finite, as that of a root at zero, counts as none.
    /// </summary>
    public void LoadEntries(int group, Span<Lane> entries)
    {
        numbers.CopyTo(entries);
        var added = slopes[group];
        int[] targets = Jacobian.Entries;
        for (int k = 0; k < added.Length; k++)
        {
            entries[targets[k]] += added[k] & Vector.IsFinite(added[k]);
        }
    }

    /// <summary>
    /// Loads a group's Jacobians, and measures its rows. Its
    /// terms in the first stage's rows go to the seat, for <see cref="ScaleFirst"/>.
    /// </summary>
    public void Scale(int group, Seat seat)
    {
        LoadEntries(group, seat.Entries);
        Size(Recourse, group, seat);
        Size(First, 0, seat);

        int[] starts = Jacobian.Numbers.Pattern.Starts;
        int[] columns = Jacobian.Numbers.Pattern.Columns;
        Lane[] entries = seat.Entries;
        Lane[] sizes = seat.Sizes;
        var value = Recourse.Value[group];
        var scale = Recourse.Scale[group];
        for (int row = 0; row < value.Length; row++)
        {
            var reach = Vector.Abs(value[row]);
            for (int k = starts[row]; k < starts[row + 1]; k++)
            {
                reach = Kernels.MultiplyAdd(Vector.Abs(entries[k]), sizes[columns[k]], reach);
            }

            if (row < scale.Length)
            {
                scale[row] = OrTypical(reach, Recourse.TypicalRows[row]);
            }
            else
            {
                seat.Reach[row - scale.Length] += seat.Weight * reach;
            }
        }
    }

    /// <summary>Completes a pass of <see cref="Scale"/>.</summary>
    public void ScaleFirst()
    {
        var reach = new double[First.Count];
        Passes.Collect(seat => seat.Reach, reach);
        First.Scale.FillRows(Indices.Select(reach.Length, i => reach[i] > 0 ? reach[i] : First.TypicalRows[i]));
    }

    /// <summary>A row that is zero and flat has no size of its own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lane OrTypical(Lane reach, double typical) =>
        Vector.ConditionalSelect(Vector.GreaterThan(reach, Lane.Zero), reach, new Lane(typical));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Size(Stage stage, int group, Seat seat)
    {
        var point = stage.Point[group];
        var sizes = seat.Sizes.AsSpan(stage.Offset, point.Length);
        for (int i = 0; i < point.Length; i++)
        {
            sizes[i] = stage.SizeOf(i, point[i]);
        }
    }

    private void EvaluateBlock(int first, Seat seat)
    {
        var table = Recourse.Value;
        valueEvaluator.Run(first, seat.Index, Recourse.Point, data, table);

        // Zero times a value is zero unless that value is not finite.
        var poison = Lane.Zero;
        for (int group = first; group < Math.Min(table.Groups, first + LaneProgram.GroupsInBlock); group++)
        {
            var values = table[group];
            foreach (var value in values[..Recourse.Count])
            {
                poison += Lane.Zero * value;
            }

            var weight = Scenarios.Weights[group][0];
            for (int i = 0; i < First.Count; i++)
            {
                seat.Rows[i] += weight * values[Recourse.Count + i];
            }
        }

        seat.Note(default, default, default, Lane.One & Vector.IsNaN(poison));
    }
}
