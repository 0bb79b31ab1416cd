using Equilibria.Complementarity;
using Equilibria.Complementarity.ActiveSet;
using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Verification.Analysis;

/// <summary>
/// Finds the figures that differ between neighbouring solutions with two stages. The interior point method ends in the
/// relative interior of the solution set, so those solutions lie along null vectors of the free unknowns' Jacobian. One
/// is found by inverse iteration: it is what is left of a random move, once Newton's method has undone all of it that
/// it can.
/// </summary>
internal sealed class ScenarioUniqueness(SchurBackEnd backEnd)
{
    private const int Iterations = 3;

    /// <summary>A figure whose mean keeps less than this fraction of its size in the move does not differ.</summary>
    private const double Negligible = 1e-5;

    private readonly ScenarioSystem system = backEnd.System;
    private readonly LaneTable[] move = Array.ConvertAll(backEnd.Blocks, block => block.Previous);

    /// <summary>Positions in a list of places, with those that presolve has found.</summary>
    public List<int> Undetermined(int[] places, Func<int, bool> isKnownToBe)
    {
        var nullVector = FindNullVector();
        var point = system.Point;
        return [.. Indices.Where(places.Length, k => isKnownToBe(places[k]) || Moves(places[k]))];

        bool Moves(int place) =>
            nullVector is not null && Math.Abs(nullVector.Mean(place)) > Negligible * SizeOf(place, point);
    }

    private ScenarioPoint? FindNullVector()
    {
        var random = new RandomSequence(0);
        double[] fractions = Indices.Select(system.Conditions.Size, _ => random.NextProbe());
        backEnd.Linearize(maxGrowth: null);
        backEnd.Factorize((block, group, workspace) => DrawMove(block, group, workspace, fractions));
        backEnd.Solve((_, _, _) => { });
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            backEnd.Multiply(move, Array.ConvertAll(backEnd.Blocks, block => block.Step));
            backEnd.SetRightSide((_, _, _) => { });
            if (!(backEnd.Solve(Undo)?.Max(Reduced.Step) > Negligible))
            {
                return null;
            }
        }

        return new(system.Scenarios, move[system.First.Index].Row(0), move[system.Recourse.Index]);
    }

    /// <summary>
    /// Holds the active bounds, and moves the free unknowns. Every scenario moves the same way, so that means move too.
    /// </summary>
    private void DrawMove(Block block, int group, Workspace workspace, double[] fractions)
    {
        var point = block.Point[group];
        block.Step[group].Clear();
        for (int i = 0; i < point.Length; i++)
        {
            var side = ActiveSetMethod.SideOf(block, i, point[i], block.Value[group][i], block.RowScale[group][i]);
            var isFree = Vector.Equals<double>(side, Lane.Zero);
            workspace.Diagonal[i] = Vector.AndNot(new Lane(double.PositiveInfinity), isFree);
            move[block.Index][group][i] = (fractions[system.PlaceOf(block, i)] * block.SizeOf(i, point[i])) & isFree;
        }
    }

    private void Undo(Block block, int group, Workspace workspace)
    {
        var point = block.Point[group];
        var left = move[block.Index][group];
        var step = block.Step[group];
        for (int i = 0; i < point.Length; i++)
        {
            left[i] -= step[i];
            workspace.Max(Reduced.Step, Vector.Abs(left[i]) / block.SizeOf(i, point[i]));
        }
    }

    private double SizeOf(int place, ScenarioPoint point) =>
        Math.Max(Math.Abs(point.Mean(place)), ScenarioSystem.LeastFraction * system.Typical[place]);
}
