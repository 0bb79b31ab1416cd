using Equilibria.Runtime;
using Equilibria.Verification;
using static System.FormattableString;

namespace Equilibria.Games;

/// <summary>
/// Solves a matrix game. A small one is pivoted. A large one gets first-order steps, with linear solves on the supports
/// to finish, and is pivoted after all if those crawl, as they do on badly scaled payoffs. Whatever the route, the gap
/// is computed from the strategies and the given payoffs.
/// </summary>
internal sealed class GameSolver : IStepper
{
    /// <summary>Whole numbers grow with every pivot, so only a game of up to 30 by 30 is pivoted in them.</summary>
    private const int MostExactCells = 900;

    /// <summary>With so few strategies on one side, pivoting is quicker than first-order steps.</summary>
    private const int LongestPivotedSide = 120;

    /// <summary>First-order steps are crawling after this many for each strategy, and this many more.</summary>
    private const long StepsPerStrategy = 30;

    private const long StepsAnyway = 20_000;

    /// <summary>
    /// Evaluating a point exactly costs a pass in doubles, so between restarts it is done only every few rounds.
    /// </summary>
    private const int RoundsPerLook = 5;

    /// <summary>Supports are guessed whenever the gap has fallen by this factor, starting from this gap.</summary>
    private const double PolishFactor = 3;

    private const double GapBeforePolishing = 1e-4;

    private const int GuessesAfterSteps = 4;
    private const int GuessesAfterPivoting = 2;

    private readonly MatrixGame game;
    private readonly CancellationToken cancellation;
    private readonly Trace? trace;
    private readonly Strategies best;
    private readonly Strategies latest;
    private readonly HalpernIteration? halpern;
    private readonly SupportSolve supports;
    private readonly List<SolveProgress> history = [];
    private readonly double tolerance;
    private readonly long budget;
    private double polishedAt = GapBeforePolishing;
    private long rounds;
    private bool pivoted;

    public GameSolver(MatrixGame game, SolveOptions options, Trace? trace, CancellationToken cancellation)
    {
        this.trace = trace;
        trace?.Size("matrix game", ("rows", game.Rows), ("columns", game.Columns));
        var pool = new ComputePool(options.ThreadCount);
        this.game = game;
        this.cancellation = cancellation;
        tolerance = options.Tolerance ?? SolverSettings.ExactTolerance;
        budget = options.Samples ?? long.MaxValue;
        best = new Strategies(game);
        latest = new Strategies(game);
        supports = new SupportSolve(game, pool);
        best.Set(best.X, best.Y);
        halpern = Math.Min(game.Rows, game.Columns) > LongestPivotedSide ? new HalpernIteration(game, pool) : null;
    }

    public SolveProgress Progress => new(SolveProgress.FractionAt(Error, tolerance), Evaluations, Error);

    public long Fingerprint =>
        new Fingerprint().Add<double>(game.Grid.Values).Add(tolerance).Add(game.Rows, budget).Value;

    private double Error => best.Gap == 0 ? 0 : best.Gap / game.Largest;

    private long Evaluations => halpern?.Steps ?? 0;

    private bool IsExact => game.Grid.Values.Length <= MostExactCells;

    public bool Advance(int steps)
    {
        if (halpern is null || halpern.Steps > StepsPerStrategy * (game.Rows + game.Columns) + StepsAnyway)
        {
            Pivot();
            return false;
        }

        if (halpern.Steps + HalpernIteration.StepsPerRound > budget)
        {
            throw new BudgetSpentException();
        }

        rounds++;
        if (halpern.Round())
        {
            Consider(halpern.Anchor);
        }
        else if (rounds % RoundsPerLook == 0)
        {
            Consider(halpern.Latest(latest));
        }

        return Error > tolerance;
    }

    public void Transfer(Archive archive)
    {
        archive.Section("best", best.Transfer);
        if (halpern is not null)
        {
            archive.Section("halpern", halpern.Transfer);
        }

        archive.Transfer("history", history);
        archive.Transfer("polished at", ref polishedAt);
        archive.Transfer("rounds", ref rounds);
    }

    public SolveResult Result(Ending ending)
    {
        var status = Verifier.StatusOf("relative duality gap", Error, tolerance, trace);
        string shortfall =
            ending == Ending.Finished
                ? Invariant($"progress stalled at a relative gap of {Error:G2}")
                : ending.Explain();
        string simplex = IsExact ? "the simplex method in exact arithmetic" : "the simplex method";
        return GameResult.Of(game, best, status) with
        {
            Message = status.IsAnswer() ? null : shortfall,
            Method = SolveOptions.DefaultMethod,
            Algorithm = pivoted ? simplex : "restarted Halpern primal-dual steps, finished on the supports",
            Evaluations = Evaluations,
            Iterations = rounds + (pivoted ? 1 : 0),
            Residual = Error,
            History = history,
        };
    }

    private void Pivot()
    {
        using var _ = trace?.Phase("simplex method");
        var (x, y) = IsExact ? Simplex.Exact(game, cancellation) : Simplex.Rounded(game, cancellation);
        pivoted = true;
        if (halpern is null || latest.Set(x, y).Gap <= best.Gap)
        {
            best.Set(x, y);
        }

        if (!IsExact)
        {
            supports.Polish(best, wantedGap: 0, GuessesAfterPivoting);
        }
    }

    private void Consider(Strategies reached)
    {
        if (reached.Gap >= best.Gap)
        {
            return;
        }

        best.Set(reached.X, reached.Y);
        if (Error > tolerance && Error < polishedAt / PolishFactor)
        {
            polishedAt = Error;
            supports.Polish(best, tolerance * game.Largest, GuessesAfterSteps);
        }

        history.Add(Progress);
        trace?.Iteration("Halpern", ("steps", Evaluations), ("residual", Error));
    }
}
