using Equilibria.Modeling.Language;
using Equilibria.Numerics;
using Equilibria.Running;
using Equilibria.Solving;
using static System.FormattableString;

namespace Equilibria.Games;

/// <summary>
/// Solves a matrix game. A small one is pivoted. A large one gets first-order steps, with linear solves on the supports
/// to finish, and is pivoted after all if those crawl, as they do on badly scaled payoffs. Whatever the route, the gap
/// is computed from the strategies and the given payoffs.
/// </summary>
internal sealed class GameSolver : IStepper
{
    private const int ExactCells = 900,
        PivotedSide = 120;

    private readonly MatrixGame game;
    private readonly CancellationToken cancellation;
    private readonly Strategies best,
        latest;
    private readonly HalpernIteration? halpern;
    private readonly SupportSolve supports;
    private readonly List<SolveProgress> history = [];
    private readonly double tolerance;
    private readonly long budget;
    private double polishedAt = 1e-4;
    private long rounds;
    private bool pivoted;

    public GameSolver(MatrixGame game, SolveOptions options, CancellationToken cancellation)
    {
        var team = new Team(options.ThreadCount);
        (this.game, this.cancellation, tolerance, budget) = (
            game,
            cancellation,
            options.Tolerance ?? 1e-8,
            options.Samples ?? long.MaxValue
        );
        (best, latest, supports) = (new Strategies(game), new Strategies(game), new SupportSolve(game, team));
        best.Set(best.X, best.Y);
        halpern = Math.Min(game.Rows, game.Columns) > PivotedSide ? new HalpernIteration(game, team) : null;
    }

    public SolveProgress Progress =>
        new(Error < 1 ? Math.Min(1, Math.Log(Error) / Math.Log(tolerance)) : 0, Evaluations, Error);

    public long Fingerprint =>
        new Fingerprint().Add<double>(game.Grid.Values).Add(tolerance).Add(game.Rows, budget).Value;

    private double Error => best.Gap == 0 ? 0 : best.Gap / game.Largest;

    private long Evaluations => halpern?.Steps ?? 0;

    public bool Advance(int steps)
    {
        if (halpern is null || halpern.Steps > 30L * (game.Rows + game.Columns) + 20_000)
        {
            var (x, y) =
                game.Grid.Values.Length <= ExactCells
                    ? Tableau.Exact(game, cancellation)
                    : Tableau.Rounded(game, cancellation);
            pivoted = true;
            if (latest.Set(x, y).Gap <= best.Gap || halpern is null)
            {
                best.Set(x, y);
            }

            if (game.Grid.Values.Length > ExactCells)
            {
                supports.Polish(best, 0, 2);
            }

            return false;
        }

        if (halpern.Steps + HalpernIteration.StepsPerRound > budget)
        {
            throw new BudgetSpentException();
        }

        rounds++;
        var reached =
            halpern.Round() ? halpern.Anchor
            : rounds % 5 == 0 ? halpern.Latest(latest)
            : best;
        if (reached.Gap >= best.Gap)
        {
            return Error > tolerance;
        }

        best.Set(reached.X, reached.Y);
        if (Error > tolerance && Error < polishedAt / 3)
        {
            polishedAt = Error;
            supports.Polish(best, tolerance * game.Largest, 4);
        }

        history.Add(Progress);
        return Error > tolerance;
    }

    public void Transfer(Archive archive)
    {
        best.Transfer(archive);
        halpern?.Transfer(archive);
        archive.Transfer(history);
        archive.Transfer(ref polishedAt);
        archive.Transfer(ref rounds);
    }

    public SolveResult Result(Ending ending)
    {
        bool met = Error <= tolerance;
        double value = Math.Max(best.Floor, Math.Min(Kernels.Dot(best.X, best.RowPayoffs), best.Ceiling));

        Estimate Known(double number) => met ? new(number, number, number) : new(number, null, null);
        double slack = 1e-12 * game.Largest;
        bool degenerate =
            best.RowPayoffs.Count(payoff => payoff >= value - slack) > best.Y.Count(weight => weight > 0)
            || best.ColumnPayoffs.Count(payoff => payoff <= value + slack) > best.X.Count(weight => weight > 0);
        return new SolveResult
        {
            Status = met ? SolveStatus.Converged : SolveStatus.Stopped,
            Message =
                met ? null
                : ending == Ending.Finished ? Invariant($"progress stalled at a relative gap of {Error:G2}")
                : Solver.Explain(ending),
            Method = "auto",
            Algorithm =
                !pivoted ? "restarted Halpern primal-dual steps, finished on the supports"
                : game.Grid.Values.Length <= ExactCells ? "the simplex method in exact arithmetic"
                : "the simplex method",
            Evaluations = Evaluations,
            Iterations = rounds + (pivoted ? 1 : 0),
            Residual = Error,
            Variables = new NamedValues<Estimate>(
                [
                    .. Keys("row", game.Grid.RowLabels, game.Rows),
                    .. Keys("column", game.Grid.ColumnLabels, game.Columns),
                ],
                [.. best.X.Concat(best.Y).Select(Known)]
            ),
            Players = new NamedValues<PlayerResult>(
                ["row", "column"],
                [
                    new(Known(value), Math.Max(0, best.Ceiling - value)),
                    new(Known(game.Total - value), Math.Max(0, value - best.Floor)),
                ]
            ),
            Reports = new NamedValues<Estimate>(
                ["value", "gap"],
                [met ? Known(value) : new(value, best.Floor, best.Ceiling), new(best.Gap, best.Gap, best.Gap)]
            ),
            Warnings =
                met && degenerate
                    ? ["the game is degenerate, so these strategies may not be unique; the value is"]
                    : [],
            History = history,
        };
    }

    private static IEnumerable<string> Keys(string player, string[]? labels, int count)
    {
        string[]? keys = labels?.Select(Member.Key).ToArray();
        bool distinct = keys is not null && !keys.Contains("") && keys.Distinct().Count() == count;
        return Enumerable
            .Range(0, count)
            .Select(k => distinct ? $"{player}[{keys![k]}]" : Invariant($"{player}[{k + 1}]"));
    }
}
