using Equilibria.Algorithms;
using Equilibria.Parametric;

namespace Equilibria.Batches;

/// <summary>
/// Solves one block of rows after another on one thread. A row goes to a <see cref="WarmSolver"/> that fits its values,
/// and if that has no answer, to a whole solve of the model as it is built for the row.
/// </summary>
internal sealed class BlockSolver
{
    /// <summary>Of the models that a block compiles for rows which the anchor's does not fit.</summary>
    private const int MostKept = 8;

    private readonly RowPlan plan;
    private readonly RowAnchor anchor;
    private readonly Compiled? main;
    private readonly List<Compiled> others = [];

    /// <summary>With a solver at the anchor's values, if there is one to spare.</summary>
    public BlockSolver(RowPlan plan, RowAnchor anchor, WarmSolver? spare = null)
    {
        this.plan = plan;
        this.anchor = anchor;
        main = anchor.IsCompiled ? new(spare ?? plan.SolverAt(anchor.Values)!, plan.Figures) : null;
    }

    /// <summary>Makes what follows independent of the rows before.</summary>
    public void BeginBlock()
    {
        others.Clear();
        main?.Solver.Forget();
        if (anchor.Solution is { } solution)
        {
            main!.Solver.StartFrom(solution);
        }
    }

    /// <summary>A whole solve uses so many threads.</summary>
    public RowSolution Solve(InputRow row, int threads, CancellationToken cancellation)
    {
        using var _ = Cancellation.Watch(cancellation);
        try
        {
            var compiled = anchor.NeedsWholeSolves ? null : Fitting(row.Values);
            var found = compiled?.Solver.SolveWithin(plan.Options.TimeLimit, cancellation);
            bool isEnough = plan.AcceptsStationary || found?.Verdict!.Optimality == Optimality.Global;
            if (found is not null && isEnough && compiled!.Read(found, plan.Derivatives) is { } solution)
            {
                return solution;
            }

            var options = plan.Options with
            {
                Threads = threads,
                Trace = null,
                Start = found is null ? null : compiled!.StartAt(found),
            };
            return plan.Read(plan.SolveWhole(row, options, cancellation));
        }
        catch (InputException error)
        {
            return new(Status: null, error.Message.Split('\n')[0]);
        }
    }

    private Compiled? Fitting(double[] values)
    {
        if (main?.Solver.Model.TrySet(values) == true)
        {
            return main;
        }

        if (others.FindLast(other => other.Solver.Model.TrySet(values)) is { } known)
        {
            return known;
        }

        if (plan.SolverAt(values) is not { } solver)
        {
            return null;
        }

        others.RemoveRange(0, Math.Max(0, others.Count + 1 - MostKept));
        others.Add(new(solver, plan.Figures));
        return others[^1];
    }

    /// <summary>A solver, and where the wanted figures are among its own.</summary>
    private sealed class Compiled
    {
        /// <summary>−1 for one that it does not have.</summary>
        private readonly int[] positions;

        /// <summary>−1 for the objective of a player who maximizes, and else 1.</summary>
        private readonly int[] signs;

        public Compiled(WarmSolver solver, Figure[] wanted)
        {
            Solver = solver;
            var model = solver.Model.Problem.Model;
            var own = Figure.AllOf(model).Index().ToDictionary(each => each.Item, each => each.Index);
            int firstPlayer = model.Variables.Length + model.Constraints.Length;
            positions = Array.ConvertAll(wanted, figure => own.GetValueOrDefault(figure, -1));
            signs = Indices.Select(wanted.Length, k =>
                wanted[k].Kind == FigureKind.Objective
                && positions[k] >= 0
                && model.Players[positions[k] - firstPlayer].Maximizes
                    ? -1
                    : 1
            );
        }

        public WarmSolver Solver { get; }

        public Dictionary<string, double> StartAt(Finding found) =>
            Solver.Model.Problem.VariableNames.Zip(found.Point).ToDictionary();

        /// <summary>Null if a derivative could not be found.</summary>
        public RowSolution? Read(Finding found, int parameters)
        {
            double[] derivatives = new double[positions.Length * parameters];
            for (int p = 0; p < parameters; p++)
            {
                if (Solver.Derivatives(p) is not { } all)
                {
                    return null;
                }

                for (int k = 0; k < positions.Length; k++)
                {
                    double derivative = Pick(all, k);
                    derivatives[k * parameters + p] = double.IsFinite(derivative) ? derivative : 0;
                }
            }

            double[] figures = found.Figures;
            return new(found.Status)
            {
                Values = Indices.Select(positions.Length, k => Pick(figures, k)),
                Derivatives = derivatives,
                IsOnlyStationary = found.Verdict!.Optimality != Optimality.Global,
            };
        }

        private double Pick(double[] all, int wanted) =>
            positions[wanted] < 0 ? double.NaN : signs[wanted] * all[positions[wanted]];
    }
}
