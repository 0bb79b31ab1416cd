using System.Runtime.CompilerServices;
using Equilibria.Complementarity;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// A two-stage model's KKT conditions over some scenarios, at a point: their values, Jacobians and scaling.
/// </summary>
internal sealed class ScenarioSystem
{
    /// <summary>
    /// An unknown counts as at least this fraction of its typical size. Above that it is measured by itself, so a row
    /// whose terms are all tiny in one scenario, as a solar plant's are at dusk, is solved as well as any other.
    /// </summary>
    public const double LeastFraction = 1e-6;

    private readonly LaneTable data;

    /// <summary>What each scenario adds to the Jacobian's constant entries.</summary>
    private readonly LaneTable varyingEntries;
    private readonly Lane[] constantEntries;
    private readonly LaneProgram.Evaluator valueEvaluator;
    private readonly LaneProgram.Evaluator jacobianEvaluator;
    private bool hasJacobians;

    /// <summary>Makes the tables for some scenarios, with no point in them yet.</summary>
    /// <param name="conditions">The conditions.</param>
    ///
    /// <param name="scenarios">The scenarios.</param>
    ///
    /// <param name="pool">The threads.</param>
    ///
    /// <param name="fixedFirst">Values at which the first stage is held, if it is.</param>
    public ScenarioSystem(
        ScenarioConditions conditions,
        Scenarios scenarios,
        ComputePool pool,
        double[]? fixedFirst = null
    )
    {
        Conditions = conditions;
        Scenarios = scenarios;
        Pool = pool;
        Jacobian = conditions.Jacobian!;
        Partition = new ScenarioPartition(conditions.Elimination!, scenarios.Weights, pool);
        data = conditions.Data.Evaluate(scenarios.Draws, scenarios.Weights, [], null);
        varyingEntries = new LaneTable(scenarios.Count, Jacobian.Entries.Length);
        constantEntries = Array.ConvertAll(Jacobian.Numbers.Values, number => new Lane(number));
        valueEvaluator = new(conditions.Values, Partition.Parts);
        jacobianEvaluator = new(conditions.JacobianProgram!, Partition.Parts);

        int split = conditions.Recourse;
        Lower = [.. conditions.Layout.Lower[..split], .. fixedFirst ?? conditions.Layout.Lower[split..]];
        Upper = [.. conditions.Layout.Upper[..split], .. fixedFirst ?? conditions.Layout.Upper[split..]];
        Typical = new double[conditions.Size];
        TypicalRows = new double[conditions.Size];
        Recourse = NewBlock(0, ..split, new LaneTable(scenarios.Count, conditions.Size), scenarios.Weights.Column(0));
        First = NewBlock(1, split.., new LaneTable(1, conditions.Size - split), probabilities: null);
        Blocks = [Recourse, First];
    }

    public ScenarioConditions Conditions { get; }

    public Scenarios Scenarios { get; }

    public ComputePool Pool { get; }

    /// <summary>Counts the evaluations, if they are counted.</summary>
    public EvaluationCounter? Counter { get; init; }

    public JacobianStructure Jacobian { get; }

    public ScenarioPartition Partition { get; }

    /// <summary>By place.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>
    /// By place, the size that each unknown and each row has in a typical scenario. See <see cref="PublishScaling"/>.
    /// </summary>
    public double[] Typical { get; }

    public double[] TypicalRows { get; }

    /// <summary>Its table of values goes on with each scenario's terms in the first stage's rows.</summary>
    public Block Recourse { get; }

    public Block First { get; }

    public Block[] Blocks { get; }

    public bool HasUndefinedData => Indices.Where(data.Rows, row => !Kernels.AllFinite(data.Row(row))).Length > 0;

    public ScenarioPoint Point => new(Scenarios, First.Point.Row(0), Recourse.Point);

    /// <summary>About how many numbers a solve keeps for each scenario.</summary>
    public static double NumbersPerScenario(ScenarioConditions conditions)
    {
        const int TablesOfUnknowns = 14;
        return TablesOfUnknowns * conditions.Recourse
            + conditions.Size
            + conditions.Jacobian!.Entries.Length
            + conditions.Elimination!.Storage
            + 1;
    }

    /// <summary>The block of a place, and the column within it.</summary>
    public (Block Block, int Column) Locate(int place) =>
        place < Recourse.Columns ? (Recourse, place) : (First, place - Recourse.Columns);

    public int PlaceOf(Block block, int column) => block == First ? Recourse.Columns + column : column;

    /// <summary>Hands the typical sizes to the blocks, after they have changed.</summary>
    public void PublishScaling()
    {
        for (int place = 0; place < Typical.Length; place++)
        {
            var (block, i) = Locate(place);
            block.Typical[i] = new Lane(Typical[place]);
            block.TypicalRows[i] = new Lane(TypicalRows[place]);
            block.ResidualFloors[i] = new Lane(LeastFraction * Typical[place]);
        }
    }

    /// <summary>Computes the values. False if one is not finite.</summary>
    public bool TryEvaluate()
    {
        Counter?.Spend(Scenarios.Count);
        valueEvaluator.Use(First.Point.Row(0));
        Partition.OverBatches(EvaluateBatch);
        double[] means = CollectFirstRows();
        for (int i = 0; i < means.Length; i++)
        {
            means[i] = Lower[PlaceOf(First, i)] == Upper[PlaceOf(First, i)] ? 0 : means[i];
        }

        First.Value.FillRows(means);
        return Partition.Finish(First, null).Max(Reduced.Failure) == 0 && Kernels.AllFinite(means);
    }

    /// <summary>The sums that a pass has left in <see cref="ScenarioWorkspace.FirstRows"/>.</summary>
    public double[] CollectFirstRows()
    {
        var sums = new double[First.Columns];
        Partition.Collect(workspace => workspace.FirstRows, sums);
        return sums;
    }

    /// <summary>Brings the Jacobians up to the point.</summary>
    public void Linearize()
    {
        if (hasJacobians && Jacobian.IsAffine)
        {
            return;
        }

        jacobianEvaluator.Use(First.Point.Row(0));
        Partition.OverBatches(
            (group, workspace) => jacobianEvaluator.Run(group, workspace.Index, Recourse.Point, data, varyingEntries)
        );
        hasJacobians = true;
    }

    /// <summary>
    /// Writes a group's Jacobians. A derivative that is not finite, as that of a root at zero, counts as zero.
    /// </summary>
    public void LoadEntries(int group, Span<Lane> entries)
    {
        constantEntries.CopyTo(entries);
        var added = varyingEntries[group];
        int[] targets = Jacobian.Entries;
        for (int k = 0; k < added.Length; k++)
        {
            entries[targets[k]] += added[k] & Vector.IsFinite(added[k]);
        }
    }

    /// <summary>
    /// Loads a group's Jacobians and computes its row scales. Its terms in the first stage's wait for
    /// <see cref="ScaleFirst"/>.
    /// </summary>
    public void Scale(int group, ScenarioWorkspace workspace)
    {
        Lane[] entries = workspace.Entries;
        Lane[] sizes = workspace.Sizes;
        LoadEntries(group, entries);
        WriteSizes(Recourse, group, sizes);
        WriteSizes(First, 0, sizes.AsSpan(Recourse.Columns));
        int[] starts = Jacobian.Numbers.Pattern.Starts;
        int[] columns = Jacobian.Numbers.Pattern.Columns;
        var value = Recourse.Value[group];
        var scale = Recourse.RowScale[group];
        for (int row = 0; row < value.Length; row++)
        {
            var terms = Vector.Abs(value[row]);
            for (int k = starts[row]; k < starts[row + 1]; k++)
            {
                terms = Kernels.MultiplyAdd(Vector.Abs(entries[k]), sizes[columns[k]], terms);
            }

            if (row < scale.Length)
            {
                // A row that is zero and flat has no size of its own.
                scale[row] = Vector.ConditionalSelect(
                    Vector.GreaterThan(terms, Lane.Zero),
                    terms,
                    Recourse.TypicalRows[row]
                );
            }
            else
            {
                workspace.FirstScales[row - scale.Length] += workspace.Weight * terms;
            }
        }
    }

    /// <summary>Completes a pass of <see cref="Scale"/>.</summary>
    public void ScaleFirst()
    {
        var terms = new double[First.Columns];
        Partition.Collect(workspace => workspace.FirstScales, terms);
        First.RowScale.FillRows(
            Indices.Select(terms.Length, i => terms[i] > 0 ? terms[i] : TypicalRows[PlaceOf(First, i)])
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WriteSizes(Block block, int group, Span<Lane> sizes)
    {
        var point = block.Point[group];
        for (int i = 0; i < point.Length; i++)
        {
            sizes[i] = block.SizeOf(i, point[i]);
        }
    }

    private Block NewBlock(int index, Range places, LaneTable values, double[]? probabilities)
    {
        int offset = places.Start.Value;
        return Block
            .OfScenarios(index, Lower[places], Upper[places], values, probabilities, LeastFraction)
            .Classified(
                i => Conditions.Layout.VariableAt(offset + i) >= 0,
                _ => true,
                i => Jacobian.NonlinearColumns[offset + i]
            );
    }

    private void EvaluateBatch(int first, ScenarioWorkspace workspace)
    {
        var table = Recourse.Value;
        valueEvaluator.Run(first, workspace.Index, Recourse.Point, data, table);

        // Zero times a value is zero unless that value is not finite.
        var zeroOrNaN = Lane.Zero;
        for (int group = first; group < Math.Min(table.Groups, first + LaneProgram.GroupsInBlock); group++)
        {
            var values = table[group];
            foreach (var value in values[..Recourse.Columns])
            {
                zeroOrNaN += Lane.Zero * value;
            }

            var weight = Scenarios.Weights[group][0];
            for (int i = 0; i < First.Columns; i++)
            {
                workspace.FirstRows[i] += weight * values[Recourse.Columns + i];
            }
        }

        workspace.Max(Reduced.Failure, Lane.One & Vector.IsNaN(zeroOrNaN));
    }
}
