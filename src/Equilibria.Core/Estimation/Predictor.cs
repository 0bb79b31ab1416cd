using Equilibria.Batches;
using Equilibria.Problems;

namespace Equilibria.Estimation;

/// <summary>Solves the rows of a fit at trial values of its parameters.</summary>
internal sealed class Predictor
{
    private readonly Observations data;
    private readonly RowPlan plan;
    private readonly double[] anchor;
    private readonly CancellationToken cancellation;
    private RowSolver? solver;

    public Predictor(
        ModelSource source,
        Unknown[] unknowns,
        Observations data,
        SolveOptions options,
        CancellationToken cancellation
    )
    {
        this.data = data;
        this.cancellation = cancellation;
        anchor = [.. unknowns.Select(unknown => unknown.Start), .. data.Inputs[0]];
        plan = new(
            source,
            [.. unknowns.Select(unknown => unknown.Key), .. data.InputKeys],
            data.Figures,
            options with
            {
                Progress = null,
                Checkpointing = null,
                TimeLimit = null,
            }
        )
        {
            Derivatives = unknowns.Length,
            AcceptsStationary = true,
            SeedsEachRow = true,
        };
    }

    /// <summary>
    /// Visits some rows in order, each with what was observed and its solution. That has derivatives, and may be only a
    /// KKT point.
    /// </summary>
    public void Visit(double[] parameters, int[] rows, Action<double[], RowSolution> visit) =>
        Visit(solver ??= new(plan, anchor, cancellation), parameters, rows, visit);

    /// <summary>
    /// The same with no derivatives, and with best responses sought wherever convexity is not proved.
    /// </summary>
    public void VisitVerified(double[] parameters, int[] rows, Action<double[], RowSolution> visit) =>
        Visit(
            new(
                plan with
                {
                    Derivatives = 0,
                    AcceptsStationary = false,
                },
                [.. parameters, .. data.Inputs[0]],
                cancellation
            ),
            parameters,
            rows,
            visit
        );

    public NormalEquations Sums(double[] parameters, int[] rows)
    {
        var sums = new NormalEquations(data.Figures.Length, parameters.Length);
        Visit(parameters, rows, sums.Add);
        return sums;
    }

    private void Visit(RowSolver with, double[] parameters, int[] rows, Action<double[], RowSolution> visit)
    {
        var inputs = rows.Select(row => new InputRow(row, [.. parameters, .. data.Inputs[row]]));
        foreach (var (batch, solutions) in with.Solve(inputs, cancellation))
        {
            for (int k = 0; k < batch.Length; k++)
            {
                visit(data.Values[(int)batch[k].Index], solutions[k]);
            }
        }
    }
}
