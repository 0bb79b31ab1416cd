using Equilibria.Complementarity;
using Equilibria.Kkt.Leaders;
using Equilibria.Problems;

namespace Equilibria.Verification.Leaders;

/// <summary>Looks for other equilibria of the followers under the same decisions of the leaders.</summary>
internal static class OtherResponses
{
    /// <summary>The solves from random starts together take about this many of the followers' unknowns.</summary>
    private const int Work = 20_000;

    private const int MostStarts = 8;

    /// <summary>
    /// Two equilibria differ if a variable does by this fraction, which is far beyond the error of a solve.
    /// </summary>
    private const double Apart = 1e-5;

    /// <summary>
    /// One solve starts from afar, and ends inside a set of solutions where there is one. The others start at random,
    /// and may end at separate ones.
    /// </summary>
    public static List<double[]> Find(Followers followers, double[] z)
    {
        var problem = followers.Run.Problem;
        var random = new RandomSequence((long)followers.Run.Key(Purpose.Monotonicity));
        var found = new List<double[]>();
        for (int start = 0; start <= Math.Min(MostStarts, Work / followers.Size); start++)
        {
            followers.Hold(z);
            double[] x = Indices.Select(problem.Dimension, i =>
                start == 0 ? followers.System.Clamp(i, problem.Start[i]) : Around(i)
            );
            if (
                followers.Respond(followers.System.Extend(x), isNear: start > 0) is { } other
                && Differing(followers, z, other).Length > 0
            )
            {
                found.Add(other);
            }
        }

        return found;

        double Around(int i)
        {
            double width = problem.Upper[i] - problem.Lower[i];
            return width <= Problem.ModestWidth
                ? problem.Lower[i] + width * random.NextUniform()
                : followers.System.Clamp(i, z[i] + 2 * random.NextNormal() * problem.Magnitude(i, z[i]));
        }
    }

    /// <summary>The variables in which two points differ.</summary>
    public static int[] Differing(Followers followers, double[] z, double[] other) =>
        Indices.Where(followers.Model.Variables.Length, i =>
            Math.Abs(other[i] - z[i]) > Apart * Mcp.Magnitude(z[i], followers.Lower[i], followers.Upper[i])
        );
}
