using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;
using Lane = System.Numerics.Vector<double>;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// Solves (J + D)·step = right over both stages. Each scenario's recourse is eliminated in its own lane, and the mean
/// of their Schur complements is the first stage's matrix. A solution takes two calls: one that is given the right
/// sides, and <see cref="Substitute"/>.
/// </summary>
internal sealed class ScenarioMatrix
{
    /// <summary>
    /// What is added to each scaled pivot of the recourse: the root of the rounding unit, so that the smallest pivot
    /// magnifies rounding errors to its own size. It is a proximal term, which later steps undo.
    /// </summary>
    public const double Regularization = 1e-8;

    /// <summary>The scaled diagonal that holds an unknown still.</summary>
    public const double Rigid = 1e40;

    /// <summary>Up to this order, the first stage is factorized with partial pivoting.</summary>
    private const int LargestDense = 200;

    /// <summary>Factors are read out of order, so they are fetched this many groups early.</summary>
    private const int Ahead = 2;

    private readonly ScenarioSystem system;
    private readonly LaneLu lu;
    private readonly LaneTable factors;
    private readonly IFactors firstFactors;
    private readonly ScaledMatrix first;
    private readonly double[] firstStep;

    public ScenarioMatrix(ScenarioSystem system)
    {
        this.system = system;
        var shape = system.Conditions.Elimination!;
        int order = system.First.Count;
        lu = new LaneLu(shape);
        factors = new LaneTable(system.Scenarios.Count, shape.Storage);
        firstFactors = order <= LargestDense ? new DenseFactors(system.Pool) : new SparseFactors();
        var complement = new SparseMatrix(shape.Complement, new double[shape.Complement.Count]);
        first = new ScaledMatrix(new Jacobian(complement), new double[order], new double[order], new double[order]);
        firstStep = new double[order];
    }

    /// <summary>
    /// Measures the rows at the point, and factorizes. The visitor writes each right side to its stage's step, and D to
    /// its seat's diagonal.
    /// </summary>
    public Reading Factorize(Visit prepare)
    {
        var reading = system.Passes.OverGroups(
            (group, seat) =>
            {
                factors.Prefetch(group + Ahead);
                system.Scale(group, seat);
                prepare(system.Recourse, group, seat);
                FactorizeRecourse(group, seat);
                lu.Forward(factors[group], system.Recourse.Step[group], seat.Weight, seat.Rows);
            }
        );
        system.ScaleFirst();
        system.Passes.Collect(seat => seat.Complement, first.Jacobian.Sparse.Values);
        return reading
            + system.OnFirst(
                (stage, group, seat) =>
                {
                    prepare(stage, group, seat);
                    FactorizeFirst(seat.Diagonal);
                }
            );
    }

    /// <summary>Takes other right sides, with the same factors.</summary>
    public void Eliminate(Visit prepare)
    {
        system.Passes.OverGroups(
            (group, seat) =>
            {
                factors.Prefetch(group + Ahead);
                prepare(system.Recourse, group, seat);
                lu.Forward(factors[group], system.Recourse.Step[group], seat.Weight, seat.Rows);
            }
        );
        system.OnFirst(prepare);
    }

    /// <summary>Turns the right sides into steps, and hands each to the visitor.</summary>
    public Reading Substitute(Visit follow)
    {
        SolveFirst();
        var reading = system.Passes.OverGroups(
            (group, seat) =>
            {
                factors.Prefetch(group + Ahead);
                lu.Backward(factors[group], system.Recourse.Step[group], system.First.Step[0]);
                follow(system.Recourse, group, seat);
            }
        );
        return reading + system.OnFirst(follow);
    }

    private void FactorizeRecourse(int group, Seat seat)
    {
        var stage = system.Recourse;
        int[] diagonals = system.Jacobian.Numbers.Pattern.Starts;
        var scale = stage.Scale[group];
        for (int i = 0; i < scale.Length; i++)
        {
            var least = (stage.IsFixed(i) ? Rigid : Regularization) * scale[i] / seat.Sizes[i];
            seat.Entries[diagonals[i]] += seat.Diagonal[i] + least;
            seat.LeastPivots[i] = 0.5 * least;
        }

        lu.Factorize(seat.Entries, seat.LeastPivots, seat.Weight, seat.Work, factors[group], seat.Complement);
    }

    private void FactorizeFirst(Lane[] diagonal)
    {
        var stage = system.First;
        for (int i = 0; i < stage.Count; i++)
        {
            bool isFixed = stage.IsFixed(i);
            first.Sizes[i] = isFixed ? 0 : stage.SizeOf(i, stage.Point[0][i])[0];
            first.Weights[i] = isFixed ? 0 : 1 / stage.Scale[0, i];
            first.Diagonal[i] = isFixed ? 1 : diagonal[i][0] * first.Sizes[i] * first.Weights[i];
        }

        if (stage.Count > 0)
        {
            firstFactors.Factorize(first);
        }
    }

    private void SolveFirst()
    {
        if (firstStep.Length == 0)
        {
            return;
        }

        system.Passes.Collect(seat => seat.Rows, firstStep);
        for (int i = 0; i < firstStep.Length; i++)
        {
            firstStep[i] = (firstStep[i] + system.First.Step[0, i]) * first.Weights[i];
        }

        firstFactors.Solve(firstStep);
        Kernels.Multiply(firstStep, first.Sizes, firstStep);
        system.First.Step.FillRows(firstStep);
    }
}
