using System.Text;
using Equilibria.Data;
using Equilibria.Problems;
using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria.Batches;

/// <summary>
/// A model solved for each row of a file. The file is read twice: first for its mistakes, so that none comes after
/// hours of work, and then row by row as it is solved.
/// </summary>
internal sealed class TableSolve : IDisposable
{
    private const int MostFailuresNamed = 5;

    private readonly TablePieces pieces;
    private readonly ColumnMatch match;
    private readonly RowPlan plan;
    private readonly RowsCsv csv;
    private readonly double[] firstRow;
    private readonly long rows;
    private readonly Fingerprint print = new();

    /// <summary>Reads and checks every row.</summary>
    /// <exception cref="InputException">The file has a mistake, or does not fit the model.</exception>
    public TableSolve(Problem problem, TablePieces pieces, IReadOnlyList<string>? only, SolveOptions options)
    {
        this.pieces = pieces;
        var table = pieces.Read().First();
        match = new ColumnMatch(table.Names, table.Path, problem, observes: false);
        match.RequireInputs();
        var figures = new FigureUnion(problem, match.InputKeys);
        foreach (var row in Rows())
        {
            Cancellation.Poll(rows++);
            firstRow ??= row.Values;
            figures.Add(row.Values);
            print.Add<double>(row.Values);
            IsAscii &= Indices.Where(table.Columns, column => !Ascii.IsValid(row.Table.Text(row.Row, column))) is [];
        }

        firstRow ??= [];
        plan = new(
            problem.Source!,
            match.InputKeys,
            Figure.Select(figures.All, only),
            options with
            {
                Progress = null,
                Checkpointing = null,
            }
        );
        csv = new RowsCsv(table.Names, match, plan.Figures, figures.IsSampled);
        IsAscii &= Ascii.IsValid(csv.Header);
        problem.Source!.AddTo(print.AddText(csv.Header).Add(RunFingerprint.OfOptions(new Run(problem, options)).Value));
    }

    /// <summary>Whether all that it will write is.</summary>
    public bool IsAscii { get; } = true;

    /// <summary>Writes the table of solutions. A cancellation keeps the rows that are done.</summary>
    /// <param name="writer">Where to.</param>
    /// <param name="settings">For their progress and their checkpoints.</param>
    /// <param name="written">Carries what has been written into or out of a checkpoint.</param>
    /// <param name="cancellation">Stops it.</param>
    public RowsSummary Write(
        TextWriter writer,
        SolveOptions settings,
        Action<Archive>? written,
        CancellationToken cancellation
    )
    {
        using var loop = new StepLoop(settings.Checkpointing, settings.Progress, timeLimit: null, cancellation);
        using var stepper = new Stepper(this, writer, written, cancellation);
        bool isDone = loop.Run(stepper) == Ending.Finished;
        long failed = stepper.Done - stepper.Solved;
        string? message = failed > 0 ? Invariant($"{failed:N0} of the {rows:N0} rows have no answer") : null;
        return new(
            isDone ? stepper.Status : SolveStatus.Stopped,
            isDone ? message : Invariant($"interrupted after {stepper.Done:N0} of the {rows:N0} rows"),
            rows,
            stepper.Solved,
            [.. match.Warnings, .. stepper.Warnings],
            loop.Seconds
        );
    }

    public void Dispose() => pieces.Dispose();

    private IEnumerable<FileRow> Rows()
    {
        long index = 0;
        foreach (var table in pieces.Read())
        {
            for (int row = 0; row < table.Rows; row++)
            {
                double[] values = new double[match.Inputs.Count];
                for (int k = 0; k < values.Length; k++)
                {
                    values[k] = table.Number(row, match.Inputs[k].Column, allowInfinity: true);
                }

                yield return new(index++, values, table, row);
            }
        }
    }

    /// <summary>A step is one batch of whole blocks, so a resumed run cuts the rest as a direct one does.</summary>
    private sealed class Stepper(
        TableSolve owner,
        TextWriter writer,
        Action<Archive>? written,
        CancellationToken cancellation
    ) : IStepper, IDisposable
    {
        private readonly List<char> failures = [];
        private IEnumerator<(FileRow[] Rows, RowSolution[] Solutions)>? batches;
        private IReadOnlyList<string> ofFirstRow = [];
        private long done;
        private long solved;
        private SolveStatus status = SolveStatus.Completed;

        public long Done => done;

        public long Solved => solved;

        /// <summary>That of the first row without an answer, or else the one that all have.</summary>
        public SolveStatus Status => status;

        public IEnumerable<string> Warnings =>
            [
                .. ofFirstRow.Select(warning => $"in the first row, {warning}"),
                .. string.Concat(failures).Split('\n', StringSplitOptions.RemoveEmptyEntries),
            ];

        public SolveProgress Progress => new((double)done / owner.rows, done, double.NaN);

        public long Fingerprint => owner.print.Value;

        public bool Advance(int steps)
        {
            batches ??= Begin();
            if (!batches.MoveNext())
            {
                return false;
            }

            foreach (var (row, solution) in batches.Current.Rows.Zip(batches.Current.Solutions))
            {
                owner.csv.Write(row, solution, writer);
                Count(row, solution);
            }

            return true;
        }

        public void Transfer(Archive archive)
        {
            archive.Transfer("done", ref done);
            archive.Transfer("solved", ref solved);
            archive.Transfer("status", ref status);
            archive.Transfer("failures", failures);
            archive.Section("written", written!);
        }

        public void Dispose() => batches?.Dispose();

        private IEnumerator<(FileRow[], RowSolution[])> Begin()
        {
            var solver = new RowSolver(owner.plan, owner.firstRow, cancellation);
            ofFirstRow = solver.Warnings;
            if (done == 0)
            {
                writer.WriteLine(owner.csv.Header);
            }

            long skipped = done;
            return solver.Solve(owner.Rows().Where(row => row.Index >= skipped), cancellation).GetEnumerator();
        }

        private void Count(FileRow row, RowSolution solution)
        {
            status = status.IsAnswer() ? solution.Status ?? SolveStatus.Stopped : status;
            solved += solution.IsAnswer ? 1 : 0;
            done++;
            if (!solution.IsAnswer && done - solved <= MostFailuresNamed)
            {
                failures.AddRange(
                    Invariant(
                        $"{row.Table.Path}:{row.Table.LineOf(row.Row)}: {solution.StatusName}: {solution.Message}\n"
                    )
                );
            }
        }
    }
}
