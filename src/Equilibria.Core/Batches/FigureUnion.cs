using Equilibria.Parametric;
using Equilibria.Problems;

namespace Equilibria.Batches;

/// <summary>
/// Every figure that a model has for some row. They differ only where a row decides its structure, such as a set's
/// size.
/// </summary>
internal sealed class FigureUnion(Problem problem, string[] keys)
{
    private const int MostKept = 8;

    private readonly OrderedDictionary<Figure, bool> figures = [];
    private readonly List<Assumptions> seen = [];

    /// <summary>Those of the model's own values, if no row could be built.</summary>
    public IEnumerable<Figure> All => figures.Count > 0 ? figures.Keys : Figure.AllOf(problem.Model);

    /// <summary>Whether the model must be sampled for some row.</summary>
    public bool IsSampled { get; private set; }

    public void Add(double[] values)
    {
        if (seen is [{ AreNone: true }] || seen.Exists(assumptions => assumptions.HoldAt(values)))
        {
            return;
        }

        try
        {
            var builder = problem.Source!.Keeping(keys, values);
            var model = builder.Snapshot();
            Array.ForEach(Figure.AllOf(model), figure => figures.TryAdd(figure, true));
            seen.RemoveRange(0, Math.Max(0, seen.Count + 1 - MostKept));
            seen.Add(new(builder, signed: []));
            IsSampled |= new Randomness(
                model with
                {
                    HasStages = problem.Model.HasStages,
                },
                model.Graph.Cone([.. model.SolvedRoots(), .. model.ReportValues()])
            ).NeedsSampling;
        }
        catch (InputException)
        {
            // The row gets the same error when it is solved.
        }
    }
}
