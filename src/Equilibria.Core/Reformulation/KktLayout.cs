using System.Runtime.CompilerServices;
using Equilibria.Modeling;

namespace Equilibria.Reformulation;

/// <summary>
/// A model's KKT conditions as plain data: a row and bounds for each unknown, by place. The recourse has the first
/// places. By number, the unknowns are the variables, the multipliers, and then the auxiliary ones.
/// </summary>
/// <param name="Model">The model after reformulation. It begins with the stated variables and constraints.</param>
/// <param name="Graph">The graph of the rows, whose variables are places.</param>
/// <param name="Rows">Each unknown's row.</param>
/// <param name="Lower">Each unknown's lower bound.</param>
/// <param name="Upper">Each unknown's upper bound.</param>
/// <param name="Numbers">The number of the unknown at each place.</param>
/// <param name="Recourse">How many unknowns each scenario has to itself.</param>
internal sealed record KktLayout(
    ModelData Model,
    Graph Graph,
    int[] Rows,
    double[] Lower,
    double[] Upper,
    int[] Numbers,
    int Recourse
)
{
    public int Size => Rows.Length;

    /// <summary>The number of the first defined variable.</summary>
    public required int FirstDefined { get; init; }

    /// <summary>The place of the unknown with each number.</summary>
    public int[] Places => field ??= Inverse(Numbers);

    /// <summary>The variable at a place, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int VariableAt(int place) => Numbers[place] < Model.Variables.Length ? Numbers[place] : -1;

    /// <summary>The constraint whose multiplier is at a place, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ConstraintAt(int place)
    {
        int constraint = Numbers[place] - Model.Variables.Length;
        return constraint >= 0 && constraint < Model.Constraints.Length ? constraint : -1;
    }

    /// <summary>The variable or the constraint at a place, for a message.</summary>
    public string NameAt(int place) =>
        (VariableAt(place), ConstraintAt(place)) switch
        {
            (>= 0 and int i, _) => Model.Variables[i].Name,
            (_, >= 0 and int k) => Model.Constraints[k].Name,
            _ => "an auxiliary variable",
        };

    public static int[] Inverse(int[] permutation)
    {
        var inverse = new int[permutation.Length];
        for (int k = 0; k < inverse.Length; k++)
        {
            inverse[permutation[k]] = k;
        }

        return inverse;
    }
}
