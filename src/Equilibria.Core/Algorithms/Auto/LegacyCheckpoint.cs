using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto;

/// <summary>
/// Reads the point and the counts from the state that the default method saved in checkpoints of formats 1 and 2. Those
/// were raw structs and arrays, in the order that is skipped through here. Every other method still lists its state as
/// it did then.
/// </summary>
internal sealed class LegacyCheckpoint
{
    private const int Replicates = 16;

    private ReadOnlyMemory<byte> bytes;

    private LegacyCheckpoint(ReadOnlyMemory<byte> bytes) => this.bytes = bytes;

    public static SavedPoint Read(Archive archive, Problem problem)
    {
        var reader = new LegacyCheckpoint(archive.TakeRest());
        return problem switch
        {
            _ when archive.Version == 1 => reader.OneStageOfFormat1(problem),
            { TwoStage: null } => reader.OneStage(problem),
            { IsSampled: true } => reader.SampledTwoStage(problem),
            _ => reader.FiniteTwoStage(problem),
        };
    }

    /// <summary>Those formats identified a model by its expression graph, with constants in single precision.</summary>
    public static long FingerprintOf(Run run)
    {
        var print = RunFingerprint.OfOptions(run);
        var graph = run.Problem.Model.Graph;
        RunFingerprint.AddData(print, run.Problem);
        lock (graph)
        {
            foreach (int node in graph.Cone(run.Problem.Roots()))
            {
                print.Add(graph.IsConstant(node) ? (float)graph.Value(node) : (int)graph[node].Op);
            }
        }

        return print.Value;
    }

    private SavedPoint OneStageOfFormat1(Problem problem)
    {
        int size = problem.Dimension + problem.Model.Constraints.Length;
        double[] start = Take<double>(problem.Dimension);
        Take<long>(1);
        bool hadBegun = Take<int>(4)[0] > 0;

        // Two numbers for each kink and a bandwidth; two arrays of scales, the proximal centre, and the unprojected
        // point.
        Take<double>(2 * problem.Kinks.Count + 1 + 4 * size);
        double[] point = hadBegun ? Take<double>(size) : start;
        if (!problem.IsSampled || !hadBegun)
        {
            return new(point);
        }

        // Three more arrays of the iterate and the path's settings; its counts and flag; four working arrays.
        Take<double>(3 * size + 6);
        Take<byte>(4 * sizeof(int) + sizeof(bool));
        Take<double>(4 * size);
        double[] refined = Take<double>(size);

        // The half-widths, the replicates and five measures.
        Take<double>((1 + Replicates) * size + 5);
        long samples = Take<long>(2)[0];
        return new(samples > 0 ? refined : point, Take<int>(1)[0], samples);
    }

    private SavedPoint OneStage(Problem problem)
    {
        const int SolverStateBytes = 56;
        var conditions = problem.Conditions;
        int size = conditions.Layout.Size;
        bool hadBegun = Take<int>(2)[0] > 0;

        // A flag, the last refused point, and the point that the samples were planned at.
        Take<bool>(1);
        SkipList();
        SkipList();
        double[] start = Take<double>(problem.Dimension);

        // The restarts' counts and strategy; the sample's size, number and plan; the smoothing; the solver's state and
        // scaling.
        Take<byte>(2 * sizeof(int) + 3 * sizeof(bool) + sizeof(long) + sizeof(int));
        SkipList();
        Take<double>((conditions.Kinks.AnyRandom ? conditions.Kinks.Count : 0) + 1);
        Take<byte>(sizeof(bool) + SolverStateBytes + size * sizeof(double));
        double[] point = hadBegun ? conditions.Stated(Take<double>(size)) : start;
        if (!problem.IsSampled)
        {
            return new(point);
        }

        // The end is the round's counts, and then three arrays and a width, the replicates, and the endpoint test.
        int afterCounts = ((4 + Replicates) * size + 3) * sizeof(double) + sizeof(bool);
        KeepLast(sizeof(long) + sizeof(int) + afterCounts);
        long samples = Take<long>(1)[0];
        int round = Take<int>(1)[0];
        return new(samples > 0 && hadBegun ? conditions.Stated(Take<double>(size)) : point, round, samples);
    }

    private SavedPoint SampledTwoStage(Problem problem)
    {
        // The struct is padded to eight bytes a field: round, samples, two counts, a half-width, and two flags.
        int round = Take<int>(2)[0];
        long samples = Take<long>(3)[0];
        bool hasFigures = Take<bool>(8)[0];
        return new(hasFigures ? Take<double>(problem.Dimension) : problem.Start, round, samples);
    }

    private SavedPoint FiniteTwoStage(Problem problem)
    {
        var model = problem.TwoStage!;
        var scenarios = Scenarios.All(problem);
        return Take<int>(1)[0] switch
        {
            0 => new([]),
            1 => Decomposed(model, scenarios),
            _ => Extensive(model, scenarios),
        };
    }

    /// <summary>
    /// The end is the recourse scenario by scenario, two arrays of the first stage's scaling, and the first stage.
    /// </summary>
    private SavedPoint Decomposed(ScenarioModel model, Scenarios scenarios)
    {
        var conditions = model.SolverConditions;
        int first = conditions.Size - conditions.Recourse;
        KeepLast((scenarios.Count * conditions.Recourse + 3 * first) * sizeof(double));
        var recourse = new LaneTable(scenarios.Count, conditions.Recourse);
        for (int row = 0; row < recourse.Rows; row++)
        {
            recourse.WriteRow(row, Take<double>(recourse.Columns));
        }

        var point = new ScenarioPoint(scenarios, Take<double>(3 * first)[^first..], recourse);
        return new(Indices.Select(model.Stated.Variables.Length, i => point.Mean(conditions.PlaceOfVariable(i))));
    }

    /// <summary>Three counts, and then the state for one stage.</summary>
    private SavedPoint Extensive(ScenarioModel model, Scenarios scenarios)
    {
        var form = new ExtensiveForm(model, model.Model, scenarios.Draws, scenarios.Weights, ScenarioNames.Label);
        Take<long>(3);
        double[] z = OneStage(new Problem(form.Model)).Point;
        return new(
            Indices.Select(model.Stated.Variables.Length, i =>
                Kernels.Sum(
                    Indices.Select(scenarios.Count, row => scenarios.Weights[row, 0] * z[form.Variable(i, row)])
                )
            )
        );
    }

    private void SkipList() => Take<double>(Take<int>(1)[0]);

    private void KeepLast(int length) => Take<byte>(bytes.Length - length);

    private T[] Take<T>(int count)
        where T : unmanaged
    {
        long length = (long)count * Unsafe.SizeOf<T>();
        if (count < 0 || length > bytes.Length)
        {
            throw new InputException("the checkpoint is shorter than its run's state");
        }

        T[] values = [.. MemoryMarshal.Cast<byte, T>(bytes.Span[..(int)length])];
        bytes = bytes[(int)length..];
        return values;
    }
}
