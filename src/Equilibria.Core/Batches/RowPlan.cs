using Equilibria.Parametric;
using Equilibria.Problems;

namespace Equilibria.Batches;

/// <summary>What is to be solved for each row.</summary>
/// <param name="Source">The model.</param>
/// <param name="Keys">The parameters that a row sets.</param>
/// <param name="Figures">What is wanted of each solution.</param>
/// <param name="Options">Of each row's solve.</param>
internal sealed record RowPlan(ModelSource Source, string[] Keys, Figure[] Figures, SolveOptions Options)
{
    /// <summary>By how many of the first parameters the figures are differentiated.</summary>
    public int Derivatives { get; init; }

    /// <summary>Whether a KKT point will do where the players' problems are not proved convex.</summary>
    public bool AcceptsStationary { get; init; }

    /// <summary>Whether each row has samples of its own, so that their sampling errors are independent.</summary>
    public bool SeedsEachRow { get; init; }

    /// <summary>Null for a model that must be built again for each row.</summary>
    /// <exception cref="InputException">The model has a mistake at these values.</exception>
    public WarmSolver? SolverAt(double[] values) =>
        WarmSolver.For(Source, Keys, values, Options with { Trace = null }, Derivatives);

    /// <summary>Builds the model for one row, and solves it as any other.</summary>
    /// <exception cref="InputException">The model has a mistake at the row's values.</exception>
    public SolveResult SolveWhole(InputRow row, SolveOptions options, CancellationToken cancellation)
    {
        options = options with
        {
            Seed = SeedsEachRow ? (long)RandomSequence.Derive((ulong)options.Seed, row.Index) : options.Seed,
            Sensitivities = Keys[..Derivatives],
        };
        var result = Solver.Solve(Source.With(Keys, row.Values).Compile(), options, cancellation);
        cancellation.ThrowIfCancellationRequested();
        return result;
    }

    public RowSolution Read(SolveResult result)
    {
        if (!result.Status.IsAnswer())
        {
            return new(result.Status, result.Message);
        }

        var estimates = Array.ConvertAll(Figures, figure => figure.In(result) ?? Estimate.WithoutInterval(double.NaN));
        return new(result.Status)
        {
            Values = Array.ConvertAll(estimates, estimate => estimate.Value),
            Intervals = estimates,
            Derivatives = Indices.Select(Figures.Length * Derivatives, k =>
                result.Sensitivities.TryGetValue(Keys[k % Derivatives], out var by)
                    ? Middle(Figures[k / Derivatives].In(by))
                    : 0
            ),
        };
    }

    /// <summary>At a kink, the middle of the two sides. A figure without a derivative is taken not to move.</summary>
    private static double Middle(Slope slope) => (slope.Below + slope.Above) / 2 ?? slope.Below ?? slope.Above ?? 0;
}
