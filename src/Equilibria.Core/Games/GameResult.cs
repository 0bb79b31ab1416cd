using Equilibria.Api;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Games;

/// <summary>A pair of strategies, as a result.</summary>
internal static class GameResult
{
    /// <summary>Payoffs within this fraction of the largest are tied.</summary>
    private const double Tie = 1e-12;

    public static SolveResult Of(MatrixGame game, Strategies found, SolveStatus status)
    {
        bool isSolved = status.IsAnswer();
        double value = Math.Max(found.Floor, Math.Min(found.Value, found.Ceiling));
        Func<double, Estimate> known = isSolved ? Estimate.Exact : Estimate.WithoutInterval;
        string[] keys =
        [
            .. Keys("row", game.Grid.RowLabels, game.Rows),
            .. Keys("column", game.Grid.ColumnLabels, game.Columns),
        ];
        PlayerResult row = new(known(value), Math.Max(0, found.Ceiling - value));
        PlayerResult column = new(known(game.Total - value), Math.Max(0, value - found.Floor));
        Estimate valueWithin = isSolved ? Estimate.Exact(value) : new(value, found.Floor, found.Ceiling);
        bool isInDoubt = isSolved && IsDegenerate(found, value, Tie * game.Largest);
        return new SolveResult
        {
            Status = status,
            Optimality = isSolved ? Optimality.Global : null,
            Variables = new NamedValues<Estimate>(keys, [.. found.X.Concat(found.Y).Select(known)]),
            Players = new NamedValues<PlayerResult>(["row", "column"], [row, column]),
            Reports = new NamedValues<Estimate>(["value", "gap"], [valueWithin, Estimate.Exact(found.Gap)]),
            Warnings = isInDoubt ? ["the game is degenerate, so these strategies may not be unique; the value is"] : [],
        };
    }

    /// <summary>Whether a strategy has more pure best responses than it has entries in use.</summary>
    private static bool IsDegenerate(Strategies found, double value, double slack)
    {
        int bestRows = found.RowPayoffs.Count(payoff => payoff >= value - slack);
        int bestColumns = found.ColumnPayoffs.Count(payoff => payoff <= value + slack);
        return bestRows > found.Y.Count(weight => weight > 0) || bestColumns > found.X.Count(weight => weight > 0);
    }

    /// <summary>By the labels where those tell the strategies apart, and else by number.</summary>
    private static IEnumerable<string> Keys(string player, string[]? labels, int count)
    {
        string[] keys = Array.ConvertAll(labels ?? [], Member.Key);
        bool areDistinct = !keys.Contains("") && keys.Distinct().Count() == count;
        return Enumerable
            .Range(0, count)
            .Select(k => areDistinct ? $"{player}[{keys[k]}]" : Invariant($"{player}[{k + 1}]"));
    }
}
