using Equilibria.Complementarity.ActiveSet;
using Equilibria.Parametric;

namespace Equilibria.Batches;

/// <summary>
/// The solution for one row, from which every block of rows starts. So no row's numbers depend on another block.
/// </summary>
internal sealed class RowAnchor
{
    /// <summary>
    /// Rows in a block that is solved from one start. Its first row is far from that, and takes many pivots.
    /// </summary>
    private const int LongBlock = 256;

    /// <summary>The same where each row takes a whole solve, so that few rows already fill the threads.</summary>
    private const int ShortBlock = 4;

    /// <summary>The figures that a block's solutions may hold together.</summary>
    private const int FiguresInBlock = 1 << 19;

    public RowAnchor(RowPlan plan, double[] values, CancellationToken cancellation)
    {
        using var _ = Cancellation.Watch(cancellation);
        Values = values;
        try
        {
            var result = (plan with { Derivatives = 0 }).SolveWhole(new(0, values), plan.Options, cancellation);
            Warnings = result.Warnings;
            Solver = plan.SolverAt(values);
            IsCompiled = Solver is not null;
            NeedsWholeSolves = !IsCompiled;
            if (
                Solver is not null
                && result.Status.IsAnswer()
                && Figure.PointOf(result, Solver.Model.Problem.Model) is { } point
            )
            {
                Solver.StartFrom(point);
                var found = Solver.Solve();
                Solution = found is null ? null : Solver.Solution;
                bool isEnough = plan.AcceptsStationary || found?.Verdict!.Optimality == Optimality.Global;
                BlockSize = isEnough
                    ? Math.Clamp(FiguresInBlock / (found?.Figures.Length ?? 1), ShortBlock, LongBlock)
                    : ShortBlock;
            }
            else if (Solver is not null)
            {
                BlockSize = LongBlock;
            }
        }
        catch (InputException)
        {
            // The row gets the same error when its turn comes. Others compile the model for themselves.
        }
    }

    public double[] Values { get; }

    /// <summary>Whether a <see cref="WarmSolver"/> can be made at those values.</summary>
    public bool IsCompiled { get; }

    /// <summary>Whether the model is of a kind that no such solver takes.</summary>
    public bool NeedsWholeSolves { get; }

    /// <summary>The one that found the solution, for one thread to use.</summary>
    public WarmSolver? Solver { get; }

    public BasicSolution? Solution { get; }

    public IReadOnlyList<string> Warnings { get; } = [];

    public int BlockSize { get; } = ShortBlock;
}
