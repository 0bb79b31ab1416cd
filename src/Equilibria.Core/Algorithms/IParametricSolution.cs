namespace Equilibria.Algorithms;

/// <summary>
/// A solution, ready to be followed into problems that differ little from its own. Its figures are the variables, the
/// multipliers, the players' costs and the reports.
/// </summary>
internal interface IParametricSolution
{
    /// <summary>Whether the figures move in small jumps, so that only a long step shows their derivatives.</summary>
    bool IsPiecewiseConstant { get; }

    /// <summary>How large each figure is, or could well be.</summary>
    double[] Sizes { get; }

    /// <summary>How the figures change with one step of a parameter; null if no solution is found there.</summary>
    /// <param name="problemAfter">The problem after some number of steps.</param>
    double[]? Changes(Func<int, Problem> problemAfter);
}
