using Equilibria.Complementarity.Presolving;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// <see cref="Presolve"/> for two stages. All scenarios share their bounds, so it uses the rows that are the same in
/// all, and is undone in each.
/// </summary>
internal sealed class ScenarioPresolve(ScenarioSystem system)
{
    private Postsolve? postsolve;
    private BorderedElimination? elimination;

    /// <summary>Of the unknowns that the present bounds leave free to move.</summary>
    public BorderedElimination Elimination =>
        elimination ??= system.Conditions.EliminationWithin(
            postsolve?.Lower ?? system.Lower,
            postsolve?.Upper ?? system.Upper
        );

    /// <summary>Narrows the blocks' bounds. Null if no rule applies.</summary>
    public Postsolve? Begin()
    {
        postsolve = Presolve.Of(system.Conditions.LinearPart with { Lower = system.Lower, Upper = system.Upper });
        if (postsolve is not null)
        {
            SetBounds(postsolve.Lower, postsolve.Upper);
        }

        return postsolve;
    }

    /// <summary>From an evaluated point. No reduction reaches from one stage into the other.</summary>
    public void Finish(List<int> undetermined)
    {
        var (recourse, first) = (system.Recourse, system.First);
        var z = new double[system.Conditions.Size];
        var values = new double[z.Length];
        var found = new List<int>();
        var isUndetermined = new bool[z.Length];
        for (int row = 0; row < recourse.Point.Rows; row++)
        {
            Cancellation.Poll(row);
            recourse.Point.ReadRow(row, z);
            recourse.Value.ReadRow(row, values);
            first.Point.ReadRow(0, z.AsSpan(recourse.Columns));
            first.Value.ReadRow(0, values.AsSpan(recourse.Columns));
            found.Clear();
            postsolve!.Apply(z, values, found);
            recourse.Point.WriteRow(row, z);
            found.ForEach(place => isUndetermined[place] = true);
        }

        recourse.Point.Pad();
        first.Point.FillRows(z.AsSpan(recourse.Columns));
        undetermined.AddRange(Indices.Where(z.Length, place => isUndetermined[place]));
        Abandon();
    }

    /// <summary>Goes back to the model's own bounds, and leaves the point as it is.</summary>
    public void Abandon()
    {
        if (postsolve is not null)
        {
            SetBounds(system.Lower, system.Upper);
        }

        postsolve = null;
    }

    private void SetBounds(double[] lower, double[] upper)
    {
        elimination = null;
        int split = system.Recourse.Columns;
        system.Recourse.SetBounds(lower.AsSpan(..split), upper.AsSpan(..split));
        system.First.SetBounds(lower.AsSpan(split..), upper.AsSpan(split..));
    }
}
