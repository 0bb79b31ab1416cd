using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.LinearAlgebra.Sparse;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// What players gain by their best responses, in closed form, where each cost is a sum of convex parabolas in the
/// player's own variables and there are only bounds.
/// </summary>
internal static class QuadraticRegret
{
    /// <summary>Null if the game is not of that kind, or if some gain has no limit.</summary>
    /// <param name="system">The game's conditions.</param>
    /// <param name="blocks">Its <see cref="OwnHessians.ConvexBlocks"/>.</param>
    /// <param name="x">The point.</param>
    /// <param name="derivatives">The map there, on fresh samples.</param>
    public static double[]? Of(KktSystem system, SparseMatrix? blocks, double[] x, double[] derivatives)
    {
        if (blocks?.Pattern.IsDiagonal != true || system.FirstDefined > system.Variables)
        {
            return null;
        }

        var model = system.Conditions.Model;
        var regrets = new double[model.Players.Length];
        for (int i = 0; i < system.Variables; i++)
        {
            if (!model.Variables[i].HasOwner || derivatives[i] == 0)
            {
                continue;
            }

            double curvature = blocks.Values[i];
            double derivative = Math.Abs(derivatives[i]);
            double move = Math.Min(derivative / curvature, system.DistanceToBound(i, x[i], derivatives[i]));
            regrets[model.Variables[i].Owner] += move * (derivative - curvature * move / 2);
        }

        return Kernels.AllFinite(regrets) ? regrets : null;
    }
}
