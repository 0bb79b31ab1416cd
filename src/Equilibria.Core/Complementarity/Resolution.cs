using Equilibria.Complementarity.LinearSolvers;
using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity;

/// <summary>
/// Tells a root from a row that has only stopped being computable. Far out, exp(−x) underflows to zero, and 1/x − (x −
/// 1)/x² cancels to it. A real root's row changes around it as its slopes say.
/// </summary>
internal static class Resolution
{
    /// <summary>
    /// The probes' share of the unknowns' sizes: far above rounding, and small enough for a linear model.
    /// </summary>
    private const double Reach = 1e-5;

    /// <summary>The share of a row's terms by which its change may differ from the linear model's.</summary>
    private const double Mismatch = 0.1;

    /// <summary>The units are those at the point.</summary>
    public static bool IsResolved(Mcp system, Jacobian jacobian, Iterate at, Scaling scaling)
    {
        if (system.IsAffine || system.IsNonsmooth)
        {
            return true;
        }

        if (!IsDefinedWithoutCuts(system, at))
        {
            return false;
        }

        var doubtful = new List<int>();
        for (int i = 0; i < system.Size; i++)
        {
            bool isHeld =
                system.IsFixed(i) || (at.Value[i] != 0 && !(system.DistanceToBound(i, at.Point[i], at.Value[i]) > 0));
            if (system.NonlinearRows![i] && !isHeld)
            {
                doubtful.Add(i);
            }
        }

        // Where a solution is zero its natural size may be too small to show anything, so a second probe is as wide as
        // the tolerance's unit.
        Probe(system, jacobian, at, scaling.Size, doubtful, movesHeld: false);
        if (doubtful.Count > 0)
        {
            double[] wide = [.. scaling.Size];
            for (int i = 0; i < system.Variables; i++)
            {
                wide[i] = Problem.Magnitude(at.Point[i], system.Lower[i], system.Upper[i]);
            }

            Probe(system, jacobian, at, wide, doubtful, movesHeld: true);
        }

        // Beside a multiple root the linear model holds only very near.
        if (doubtful.Count > 0)
        {
            Probe(
                system,
                jacobian,
                at,
                Array.ConvertAll(scaling.Size, size => Reach * size),
                doubtful,
                movesHeld: false
            );
        }

        return doubtful.Count == 0;
    }

    /// <summary>A cut may come to rest just beside a pole on which the sum that it stands for lies exactly.</summary>
    private static bool IsDefinedWithoutCuts(Mcp system, Iterate at)
    {
        if (system.FirstDefined == system.Size)
        {
            return true;
        }

        var settled = new Iterate(system.Size);
        at.CopyTo(settled);
        system.UpdateDefined(settled.Point);
        return system.TryEvaluate(settled);
    }

    /// <summary>Strikes off the rows that respond as they should.</summary>
    private static void Probe(
        Mcp system,
        Jacobian jacobian,
        Iterate at,
        double[] sizes,
        List<int> doubtful,
        bool movesHeld
    )
    {
        var random = new RandomSequence(0);
        var moved = new Iterate(system.Size);
        double[] move = new double[system.Size];
        double[] predicted = new double[system.Size];
        double[] terms = new double[system.Size];
        for (int i = 0; i < move.Length; i++)
        {
            double up = system.Upper[i] - at.Point[i];
            double down = at.Point[i] - system.Lower[i];
            double length = Reach * sizes[i] * Math.Abs(random.NextProbe());
            bool moves = movesHeld || Math.Min(up, down) > 0;
            moved.Point[i] = moves ? system.Clamp(i, at.Point[i] + (up >= down ? length : -length)) : at.Point[i];
        }

        system.UpdateDefined(moved.Point);
        Kernels.Subtract(moved.Point, at.Point, move);

        system.Evaluate(moved.Point, moved.Value);
        jacobian.Multiply(move, predicted);
        jacobian.MultiplyAbsolute(Array.ConvertAll(move, Math.Abs), terms);
        doubtful.RemoveAll(i =>
        {
            double change = moved.Value[i] - at.Value[i];
            return terms[i] > 0 ? Math.Abs(change - predicted[i]) <= Mismatch * terms[i] : change != 0;
        });
    }
}
