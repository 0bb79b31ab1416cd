using System.Runtime.CompilerServices;
using Equilibria.Modeling;
using Equilibria.Problems;
using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria.Verification.Checks;

/// <summary>
/// Each player's regret, to first order: the gap function Σ max Fᵢ·(zᵢ − yᵢ) over moves no longer than the unknowns
/// themselves (Hearn 1982), on the player's variables and multipliers. For a multiplier that is |λ·g|, so where the
/// player's problem is convex this is its duality gap. It is set against Σ |∂f/∂xᵢ|·|xᵢ|, taken term by term: revenue
/// and cost, and not their difference. No multiplier is in that size, so a huge one cannot hide a gap.
/// </summary>
internal sealed class DualityGapCheck
{
    /// <summary>A row is known to within this fraction of its terms, and its worst value within that counts.</summary>
    private const double Rounding = 2.2e-16;

    /// <summary>A player whose terms all vanish is measured against this fraction of everyone's.</summary>
    private const double LeastPart = 1e-6;

    private readonly KktPoint point;

    /// <summary>
    /// For each player, and last for what no player owns: map entries, prices and shared multipliers.
    /// </summary>
    private readonly Account[] accounts;

    /// <summary>Over all unknowns, with none of them raised to its floor.</summary>
    private Account total;

    private DualityGapCheck(KktPoint point)
    {
        this.point = point;
        accounts = new Account[point.Layout.Model.Players.Length + 1];
        int[] owners = Indices.Select(point.Layout.Size, AccountAt);
        foreach (var (entry, place, scenario) in point)
        {
            if (owners[place] >= 0)
            {
                Add(entry, place, ref accounts[owners[place]], scenario < 0 ? 1 : point.Probabilities[scenario]);
            }
        }
    }

    public static CheckResult? Apply(Run run, Verdict verdict)
    {
        if (verdict.Candidate.Solution is not { } point)
        {
            return null;
        }

        var check = new DualityGapCheck(point);
        var players = run.Problem.Model.Players;

        // Slack of a shared constraint that has a price could be used by anyone.
        double shared = check.accounts[^1].Complementarity;
        verdict.Regrets = Indices.Select(players.Length, p => check.accounts[p].Gap + shared);
        var worst = check.Worst();
        return new("regret", worst.Value, Math.Max(SolverSettings.FeasibilityTolerance, point.Tolerance), () =>
        {
            string whose = worst.Index < players.Length ? $" of {players[worst.Index].Name}" : "";
            return Invariant(
                $"the duality gap{whose} may be {worst.Value:G2} of the terms that it is measured against"
            );
        });
    }

    private Maximum Worst()
    {
        var worst = new Maximum();
        bool isOnlyAccount = accounts.Length == 1;
        for (int p = 0; p < accounts.Length; p++)
        {
            // The shared multipliers have no terms of their own, so they are judged in the total.
            if (accounts[p].Size > 0 && (p < accounts.Length - 1 || isOnlyAccount))
            {
                worst.Offer(accounts[p].WorstGap / (accounts[p].Size + LeastPart * total.Size), p);
            }
        }

        worst.Offer(total.Size > 0 ? total.WorstGap / total.Size : 0, accounts.Length);
        return worst;
    }

    /// <summary>−1 for an unknown that only defines another's value.</summary>
    private int AccountAt(int place)
    {
        var layout = point.Layout;
        int variable = layout.VariableAt(place);
        int constraint = layout.ConstraintAt(place);
        if ((variable < 0 && constraint < 0) || layout.Lower[place] == layout.Upper[place])
        {
            return -1;
        }

        int owner = variable >= 0 ? layout.Model.Variables[variable].Owner : layout.Model.Constraints[constraint].Owner;
        return owner == Graph.None ? accounts.Length - 1 : owner;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int entry, int place, ref Account account, double probability)
    {
        var size = point.Sizes[entry];
        double magnitude = Math.Abs(point.Entries[entry]);
        bool isVariable = point.Layout.VariableAt(place) >= 0;
        double move = isVariable ? magnitude + point.Floor(place) : magnitude;
        var row = new Row(
            point.Values[entry],
            point.DistanceToBound(entry, place, 1),
            point.DistanceToBound(entry, place, -1)
        );
        double gap = probability * Gap(row, move, rowError: 0);
        account.Gap += gap;
        account.Complementarity += isVariable ? 0 : gap;
        account.WorstGap += probability * Gap(row, move, Rounding * size.All);
        total.WorstGap += probability * Gap(row, magnitude, Rounding * size.All);
        if (isVariable)
        {
            account.Size += probability * size.Objective * move;
            total.Size += probability * size.Objective * magnitude;
        }
    }

    /// <summary>The most that a move of this length gains, if the row may be off by a doubt.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Gap(in Row row, double move, double rowError)
    {
        double down = Gain(rowError + row.Value, row.DistanceBelow, move);
        double up = Gain(rowError - row.Value, row.DistanceAbove, move);
        return down > up ? down : up;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Gain(double rate, double slack, double move) =>
        rate > 0 && slack > 0 ? rate * (slack < move ? slack : move) : 0;

    private readonly record struct Row(double Value, double DistanceBelow, double DistanceAbove);

    private struct Account
    {
        public double Gap;

        /// <summary>The multipliers' part of the gap.</summary>
        public double Complementarity;

        /// <summary>The gap, with what rounding may hide.</summary>
        public double WorstGap;
        public double Size;
    }
}
