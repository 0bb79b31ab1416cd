using Equilibria.Batches;
using Equilibria.Learning.Adapters;
using Equilibria.Problems;

namespace Equilibria.Learning.Equilibrium;

/// <summary>
/// A model bound to the columns that set its parameters. Every row starts from the solution at the model's own values,
/// so its numbers depend on no other row, in whatever order and on whatever threads they are read. Safe to share
/// between threads.
/// </summary>
internal sealed class RowModel
{
    private readonly RowPlan plan;
    private readonly Lazy<RowAnchor> anchor;
    private readonly TrainerHost host;

    public RowModel(Problem problem, string[] keys, Slot[] inputs, EquilibriumOptions options, TrainerHost host)
    {
        this.host = host;
        Inputs = inputs;
        Options = options;
        Outputs = new OutputColumns(problem, options);
        plan = new(problem.Source!, keys, Outputs.Figures, options.ToSolveOptions() with { Threads = 1 });
        anchor = new(() => new(plan, Array.ConvertAll(keys, plan.Source.ValueOf), CancellationToken.None));
    }

    public ModelSource Source => plan.Source;

    public string[] Keys => plan.Keys;

    /// <summary>Where each of those parameters is read from.</summary>
    public Slot[] Inputs { get; }

    public EquilibriumOptions Options { get; }

    public OutputColumns Outputs { get; }

    /// <summary>What solves rows for one cursor.</summary>
    public Func<double[], RowSolution> NewSolver()
    {
        var solver = new BlockSolver(plan, anchor.Value);
        return values =>
        {
            host.ThrowIfCancelled();
            solver.BeginBlock();
            return Array.Exists(values, double.IsNaN)
                ? new(Status: null, "an input is missing")
                : solver.Solve(new(0, values), threads: 1, CancellationToken.None);
        };
    }
}
