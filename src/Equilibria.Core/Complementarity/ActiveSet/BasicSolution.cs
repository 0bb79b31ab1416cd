namespace Equilibria.Complementarity.ActiveSet;

/// <summary>A solution with its active set, which can start a solve for other data.</summary>
/// <param name="At">The point, and F there.</param>
/// <param name="Sides">1 for an unknown on its lower bound, −1 for one on its upper bound, and 0 for any other.</param>
internal sealed record BasicSolution(Iterate At, sbyte[] Sides)
{
    /// <summary>From a copy of a solution.</summary>
    public static BasicSolution Of(Mcp system, Iterate solution)
    {
        var at = new Iterate(system.Size);
        solution.Point.CopyTo(at.Point, 0);
        solution.Value.CopyTo(at.Value, 0);
        return new(at, Indices.Select(system.Size, SideOf));

        sbyte SideOf(int i)
        {
            if (at.Point[i] == system.Lower[i] && !(system.IsFixed(i) && at.Value[i] < 0))
            {
                return 1;
            }

            return (sbyte)(at.Point[i] == system.Upper[i] ? -1 : 0);
        }
    }
}
