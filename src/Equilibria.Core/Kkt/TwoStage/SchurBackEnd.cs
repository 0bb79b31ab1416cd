using System.Runtime.CompilerServices;
using Equilibria.Complementarity;
using Equilibria.Complementarity.LinearSolvers;
using Equilibria.Complementarity.Presolving;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// The back end for two stages, by Schur complement decomposition (Birge and Qi 1988). Each scenario's recourse is
/// eliminated in its own SIMD lane, and the mean of the Schur complements is the first stage's matrix.
/// </summary>
internal sealed class SchurBackEnd : KktBackEnd
{
    /// <summary>
    /// The fraction of itself that is added to each diagonal entry of the Schur complement. Small pivots of the
    /// recourse make those entries so large that a fixed regularization would be lost in their rounding, and a singular
    /// first stage would stay so.
    /// </summary>
    private const double RelativeRegularization = 1e-14;

    /// <summary>The scaled diagonal that stands for an infinite one.</summary>
    private const double Penalty = 1e40;

    /// <summary>Up to this order, the first stage is factorized with partial pivoting.</summary>
    private const int LargestDense = 200;

    /// <summary>Factors are read out of order, so they are fetched this many groups early.</summary>
    private const int PrefetchDistance = 2;

    private readonly ScenarioSystem system;
    private readonly ScenarioPartition partition;
    private readonly Block recourse;
    private readonly Block first;

    private readonly ScenarioPresolve presolve;

    private readonly IFactors firstFactors;
    private readonly ScaledMatrix firstMatrix;
    private LaneLu lu = null!;
    private LaneTable factors = null!;
    private TypicalScenario? typical;
    private bool hasScaling;

    public SchurBackEnd(ScenarioSystem system)
    {
        this.system = system;
        (partition, recourse, first) = (system.Partition, system.Recourse, system.First);
        var shape = system.Conditions.Elimination!;
        int order = first.Columns;

        presolve = new ScenarioPresolve(system);

        firstFactors =
            order <= LargestDense
                ? new DenseFactors(system.Pool)
                : new SparseFactors(system.Pool) { IsConstant = false };
        var complement = new SparseMatrix(shape.Complement, new double[shape.Complement.Count]);
        firstMatrix = new ScaledMatrix(
            new Jacobian(complement),
            new double[order],
            new double[order],
            new double[order]
        );
    }

    public ScenarioSystem System => system;

    public override Block[] Blocks => system.Blocks;

    public override bool IsAffine => system.Jacobian.IsAffine;

    public override int ScenarioCount => system.Scenarios.Count;

    /// <summary>Whether any of its unknowns can move.</summary>
    private bool HasFirstStage => lu.Shape.BorderRows.Length > 0;

    public override void Begin(ReadOnlySpan<double> z)
    {
        presolve.Abandon();
        base.Begin(z);
        hasScaling = false;
    }

    public override bool IsDual(Block block, int unknown) => typical!.Scaling.IsDual(system.PlaceOf(block, unknown));

    /// <summary>
    /// On the central path a loss is off by up to m·μ, where its scenario has m bounds. In a game, a cvar's kink is
    /// smoothed by as much. A sharper one would move the risk weights by that error, and the path would fold.
    /// </summary>
    public override double[] EqualProducts(Block block)
    {
        double[] products = typical!.Scaling.EqualProducts(typical.Linearize([]));
        var conditions = system.Conditions;
        int[] bounded = Indices.Where(recourse.Columns, place =>
            double.IsFinite(system.Lower[place]) || double.IsFinite(system.Upper[place])
        );
        foreach (int place in IsAffine ? [] : bounded)
        {
            products[place] *= conditions.IsCvarAt(place) ? bounded.Length : 1;
        }

        return products[system.PlaceOf(block, 0)..system.PlaceOf(block, block.Unknowns)];
    }

    public override Postsolve? Presolve() => presolve.Begin();

    public override void Restore(List<int> undetermined) => presolve.Finish(undetermined);

    public override bool TryEvaluate(bool updatesDefined = false) => system.TryEvaluate();

    /// <summary>An affine system is scaled once, at its start.</summary>
    public override void Linearize(double? maxGrowth)
    {
        system.Linearize();
        if (maxGrowth is { } growth && !(hasScaling && IsAffine))
        {
            typical = TypicalScenario.Rescale(system, growth, CountsBigM);
            hasScaling = true;
        }
    }

    public override Totals ForEach(Visitor visit)
    {
        partition.OverGroups((group, workspace) => visit(recourse, group, workspace));
        return partition.Finish(first, visit);
    }

    public override Totals Measure(Visitor visit, bool isNormwise = false)
    {
        partition.OverGroups(
            (group, workspace) =>
            {
                system.Scale(group, workspace);
                visit(recourse, group, workspace);
            }
        );
        system.ScaleFirst();
        return partition.Finish(first, visit);
    }

    public override Totals Factorize(Visitor prepare)
    {
        UseShape(presolve.Elimination);
        partition.OverGroups(
            (group, workspace) =>
            {
                factors.Prefetch(group + PrefetchDistance);
                system.Scale(group, workspace);
                prepare(recourse, group, workspace);
                FactorizeRecourse(group, workspace);
                lu.Forward(factors[group], recourse.Step[group], workspace.Weight, workspace.FirstRows);
            }
        );
        system.ScaleFirst();
        if (HasFirstStage)
        {
            partition.Collect(workspace => workspace.SchurComplement, firstMatrix.Jacobian.Sparse.Values);
        }

        return partition.Finish(first, (block, group, workspace) =>
        {
            prepare(block, group, workspace);
            FactorizeFirst(workspace.Diagonal);
        });
    }

    public override void SetRightSide(Visitor prepare)
    {
        partition.OverGroups(
            (group, workspace) =>
            {
                factors.Prefetch(group + PrefetchDistance);
                prepare(recourse, group, workspace);
                lu.Forward(factors[group], recourse.Step[group], workspace.Weight, workspace.FirstRows);
            }
        );
        partition.Finish(first, prepare);
    }

    public override Totals? Solve(Visitor visit, double relativeError = 0, double absoluteError = 0)
    {
        if (!TrySolveFirst())
        {
            return null;
        }

        partition.OverGroups(
            (group, workspace) =>
            {
                factors.Prefetch(group + PrefetchDistance);
                lu.Backward(factors[group], recourse.Step[group], first.Step[0]);
                var zeroOrNaN = Lane.Zero;
                foreach (var step in recourse.Step[group])
                {
                    zeroOrNaN += Lane.Zero * step;
                }

                workspace.Max(Reduced.Failure, Lane.One & Vector.IsNaN(zeroOrNaN));
                visit(recourse, group, workspace);
            }
        );
        var totals = partition.Finish(first, visit);
        return totals.Max(Reduced.Failure) == 0 ? totals : null;
    }

    public override void Multiply(LaneTable[] vector, LaneTable[] product)
    {
        var pattern = system.Jacobian.Numbers.Pattern;
        partition.OverGroups(
            (group, workspace) =>
            {
                system.LoadEntries(group, workspace.Entries);
                var entries = workspace.Scratch.AsSpan();
                vector[recourse.Index][group].CopyTo(entries);
                vector[first.Index][0].CopyTo(entries[recourse.Columns..]);
                for (int row = 0; row < entries.Length; row++)
                {
                    var sum = Lane.Zero;
                    for (int k = pattern.Starts[row]; k < pattern.Starts[row + 1]; k++)
                    {
                        sum = Kernels.MultiplyAdd(workspace.Entries[k], entries[pattern.Columns[k]], sum);
                    }

                    if (row < recourse.Columns)
                    {
                        product[recourse.Index][group][row] = sum;
                    }
                    else
                    {
                        workspace.FirstRows[row - recourse.Columns] += workspace.Weight * sum;
                    }
                }
            }
        );
        product[first.Index].FillRows(system.CollectFirstRows());
    }

    /// <summary>A run that has read its point evaluates it again, which is not counted.</summary>
    public override void Transfer(Archive archive)
    {
        archive.Transfer("has scaling", ref hasScaling);
        archive.Transfer("typical sizes", system.Typical);
        archive.Transfer("typical rows", system.TypicalRows);
        recourse.Transfer(archive, "recourse", recourse.Point);
        first.Transfer(archive, "first stage", first.Point);
        if (archive.IsReading)
        {
            using var _ = system.Counter?.Unmetered();
            system.PublishScaling();
            system.TryEvaluate();
        }
    }

    /// <summary>Replaces each infinite entry of D by a penalty, and scales its right side to match.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Penalize(ref Lane diagonal, ref Lane right, Lane rowPerSize)
    {
        var isGiven = Vector.Equals<double>(diagonal, new Lane(double.PositiveInfinity));
        diagonal = Vector.ConditionalSelect(isGiven, Penalty * rowPerSize, diagonal);
        right = Vector.ConditionalSelect(isGiven, diagonal * right, right);
    }

    private void UseShape(BorderedElimination shape)
    {
        if (lu?.Shape != shape)
        {
            lu = new LaneLu(shape);
            factors = new LaneTable(system.Scenarios.Count, shape.Storage);
        }
    }

    private void FactorizeRecourse(int group, ScenarioWorkspace workspace)
    {
        int[] diagonals = system.Jacobian.Numbers.Pattern.Starts;
        var scale = recourse.RowScale[group];
        var right = recourse.Step[group];
        for (int i = 0; i < scale.Length; i++)
        {
            var rowPerSize = scale[i] / workspace.Sizes[i];
            var least = SolverSettings.Regularization * rowPerSize;
            Penalize(ref workspace.Diagonal[i], ref right[i], rowPerSize);
            workspace.Entries[diagonals[i]] += workspace.Diagonal[i] + least;
            workspace.LeastPivots[i] = 0.5 * least;
        }

        lu.Factorize(
            workspace.Entries,
            workspace.LeastPivots,
            workspace.Weight,
            workspace.DenseRow,
            factors[group],
            workspace.SchurComplement
        );
    }

    private void FactorizeFirst(Lane[] diagonal)
    {
        var complement = firstMatrix.Jacobian.Sparse;
        for (int i = 0; i < first.Columns; i++)
        {
            bool isFixed = first.Lower[i] == first.Upper[i];
            var size = first.SizeOf(i, first.Point[0][i]);
            Penalize(ref diagonal[i], ref first.Step[0][i], first.RowScale[0][i] / size);
            firstMatrix.Sizes[i] = isFixed ? 0 : size[0];
            firstMatrix.Weights[i] = isFixed ? 0 : 1 / first.RowScale[0, i];
            double added =
                diagonal[i][0] + RelativeRegularization * Math.Abs(complement.Values[complement.Pattern.Starts[i]]);
            firstMatrix.Diagonal[i] = isFixed ? 1 : added * firstMatrix.Sizes[i] * firstMatrix.Weights[i];
        }

        if (HasFirstStage)
        {
            firstFactors.Factorize(firstMatrix);
        }
    }

    private bool TrySolveFirst()
    {
        double[] step = system.CollectFirstRows();
        for (int i = 0; i < step.Length; i++)
        {
            step[i] = firstMatrix.Weights[i] == 0 ? 0 : (step[i] + first.Step[0, i]) * firstMatrix.Weights[i];
        }

        if (HasFirstStage)
        {
            firstFactors.Solve(step);
        }

        Kernels.Multiply(step, firstMatrix.Sizes, step);
        first.Step.FillRows(step);
        return Kernels.AllFinite(step);
    }
}
