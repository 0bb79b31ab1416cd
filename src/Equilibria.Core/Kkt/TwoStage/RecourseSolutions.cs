using Equilibria.LinearAlgebra;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Kkt.TwoStage;

/// <summary>Each scenario's recourse at a first stage that is held fixed. A scenario that has none gets NaN.</summary>
internal sealed class RecourseSolutions
{
    /// <summary>
    /// The numbers that the solver may keep for one batch of scenarios, so that its memory does not grow with their
    /// count.
    /// </summary>
    private const double NumbersInBatch = 1 << 22;
    private const int SmallestBatch = 64;

    private readonly ScenarioModel model;
    private readonly ComputePool pool;

    /// <summary>The form that is solved, and the first stage in its order.</summary>
    private readonly ScenarioConditions conditions;
    private readonly double[] first;
    private readonly EvaluationCounter counter = new(long.MaxValue, isRandom: true);

    public RecourseSolutions(ScenarioModel model, Scenarios scenarios, double[] first, ComputePool pool)
    {
        this.model = model;
        this.pool = pool;

        // A game's recourse is monotone only once its risk weights are divided out. Defined variables differ by form.
        conditions = model.SolverConditions.HasDefined ? model.Conditions : model.SolverConditions;
        this.first =
            conditions == model.Conditions ? first : PointTransfer.FirstStage(first, model.Conditions, conditions);
        Point = new ScenarioPoint(scenarios, first, new LaneTable(scenarios.Count, model.Conditions.Recourse));
        Values = new LaneTable(scenarios.Count, model.Conditions.Size);
        foreach (int[] batch in Indices.Select(scenarios.Count, row => row).Chunk(BatchSize(model.Conditions)))
        {
            Solve(batch);
        }

        Point.Recourse.Pad();
        Values.Pad();
    }

    public ScenarioPoint Point { get; }

    /// <summary>
    /// Each scenario's rows, by place. Its terms in the first stage's rows are one sample of that stage's map.
    /// </summary>
    public LaneTable Values { get; }

    /// <summary>The scenarios without a solution, rising.</summary>
    public List<int> Unsolved { get; } = [];

    public long Evaluations => counter.Evaluations;

    private static int BatchSize(ScenarioConditions conditions) =>
        (int)Math.Max(SmallestBatch, Sizes.PowerOfTwo(NumbersInBatch / ScenarioSystem.NumbersPerScenario(conditions)));

    /// <summary>Scenarios take their steps together, so one without a solution stops all. Halving finds it.</summary>
    private void Solve(int[] rows)
    {
        var all = Point.Scenarios;
        var scenarios = rows.Length == all.Count ? all : all.Pick(rows, Kernels.Filled(rows.Length, 1));
        var system = new ScenarioSystem(conditions, scenarios, pool, fixedFirst: first) { Counter = counter };
        var solver = new ScenarioSolver(new SchurBackEnd(system));
        double[] start = [.. model.Start(conditions)[..conditions.Recourse], .. first];
        bool isSolved = solver.Solve(start, ScenarioSolver.ColdStart, SolverSettings.ExactTolerance);
        if (!isSolved && rows.Length == 1)
        {
            solver.TakesShortSteps = true;
            isSolved = solver.Solve(start, ScenarioSolver.ColdStart, SolverSettings.ExactTolerance);
        }

        if (isSolved)
        {
            var plain =
                conditions == model.Conditions ? system : PointTransfer.Copy(system, model.Conditions, scenarios);
            for (int k = 0; k < rows.Length; k++)
            {
                Point.Recourse.CopyRow(plain.Recourse.Point, k, rows[k]);
                Values.CopyRow(plain.Recourse.Value, k, rows[k]);
            }
        }
        else if (rows is [int only])
        {
            Unsolved.Add(only);
            Point.Recourse.WriteRow(only, Kernels.Filled(Point.Recourse.Columns, double.NaN));
            Values.WriteRow(only, Kernels.Filled(Values.Columns, double.NaN));
        }
        else
        {
            Solve(rows[..(rows.Length / 2)]);
            Solve(rows[(rows.Length / 2)..]);
        }
    }
}
