using Equilibria.Runtime;

namespace Equilibria.Batches;

/// <summary>
/// Solves a model for each of many rows. They are cut into blocks by their positions alone, and within a block each
/// starts from the one before, so the threads change no number. Only a few blocks are held at a time.
/// </summary>
internal sealed class RowSolver
{
    /// <summary>For each thread, so that the threads seldom wait for the slowest block.</summary>
    private const int BlocksAtOnce = 6;

    private readonly RowPlan plan;
    private readonly RowAnchor anchor;
    private readonly ComputePool pool;
    private readonly BlockSolver?[] solvers;

    public RowSolver(RowPlan plan, double[] anchorValues, CancellationToken cancellation)
    {
        this.plan = plan;
        anchor = new RowAnchor(plan, anchorValues, cancellation);
        pool = new ComputePool(plan.Options.ThreadCount);
        solvers = new BlockSolver[pool.Threads];
        solvers[0] = new BlockSolver(plan, anchor, anchor.Solver);
    }

    /// <summary>Of the solve at the anchor's values.</summary>
    public IReadOnlyList<string> Warnings => anchor.Warnings;

    /// <summary>The rows with their solutions, in order, some whole blocks at a time.</summary>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public IEnumerable<(TRow[] Rows, RowSolution[] Solutions)> Solve<TRow>(
        IEnumerable<TRow> rows,
        CancellationToken cancellation
    )
        where TRow : InputRow
    {
        foreach (var batch in rows.Chunk(anchor.BlockSize * BlocksAtOnce * pool.Threads))
        {
            var work = new Batch(this, batch, cancellation);
            pool.Run(work, work.Blocks);
            yield return (batch, work.Solutions);
        }
    }

    private sealed class Batch(RowSolver owner, InputRow[] rows, CancellationToken cancellation) : IParallelWork
    {
        public RowSolution[] Solutions { get; } = new RowSolution[rows.Length];

        public int Blocks => Sizes.Pieces(rows.Length, owner.anchor.BlockSize);

        public void Run(int part, int worker)
        {
            using var _ = Cancellation.Watch(cancellation);
            var solver = owner.solvers[worker] ??= new BlockSolver(owner.plan, owner.anchor);
            int size = owner.anchor.BlockSize;
            int threads = Math.Max(1, owner.pool.Threads / Blocks);
            solver.BeginBlock();
            for (int k = part * size; k < Math.Min(rows.Length, (part + 1) * size); k++)
            {
                cancellation.ThrowIfCancellationRequested();
                Solutions[k] = solver.Solve(rows[k], threads, cancellation);
            }
        }
    }
}
