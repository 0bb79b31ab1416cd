using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Games;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Runtime;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// A two-player constant-sum game in which the row player maximizes the payoff, and the column player minimizes it.
/// </summary>
public sealed class MatrixGame
{
    internal const int MostCells = 100_000_000;

    /// <summary>Differences and sums of payoffs must not overflow.</summary>
    private const double PayoffLimit = 1e300;

    /// <summary>A game from its payoffs, row by row.</summary>
    /// <exception cref="InputException">The count of payoffs is wrong, or one is not finite.</exception>
    public MatrixGame(int rows, int columns, ReadOnlySpan<double> payoffs)
        : this(new Grid([.. payoffs], rows, columns, null, null)) { }

    internal MatrixGame(Grid grid, double total = 0)
    {
        if (grid.Rows < 1 || grid.Columns < 1 || grid.Values.Length != (long)grid.Rows * grid.Columns)
        {
            throw new InputException(
                Invariant($"a game of {grid.Rows} rows and {grid.Columns} columns needs that many payoffs, ")
                    + Invariant($"and at least one, but {grid.Values.Length} are given")
            );
        }

        Grid = grid;
        Total = total;
        Largest = Kernels.MaxAbs(grid.Values);
        if (!(Largest < PayoffLimit))
        {
            throw new InputException("every payoff must be finite, and below 1e300 in size");
        }
    }

    /// <summary>The number of the row player's strategies.</summary>
    public int Rows => Grid.Rows;

    /// <summary>The number of the column player's strategies.</summary>
    public int Columns => Grid.Columns;

    internal Grid Grid { get; }

    /// <summary>What the two players' payoffs add up to.</summary>
    internal double Total { get; }

    internal double Largest { get; }

    /// <summary>Reads a Gambit <c>.nfg</c> file, or a grid of payoffs with or without labels.</summary>
    /// <exception cref="InputException">The file has a mistake, or is not a two-player constant-sum game.</exception>
    public static MatrixGame Load(string path) => Load(FileSource.Disk, path);

    /// <summary>
    /// Finds both mixed strategies, as the variables row[…] and column[…]. The reports are the value, and the gap: what
    /// the two could gain in all by their best responses. The tolerance bounds the gap over the largest absolute
    /// payoff.
    /// </summary>
    public SolveResult Solve(SolveOptions? options = null, CancellationToken cancellation = default)
    {
        options = (options ?? new()).Checked();
        CheckMethod(options);
        using var loop = new StepLoop(options.Checkpointing, options.Progress, options.TimeLimit, cancellation);
        var trace = Trace.For(options.Trace);
        var solver = new GameSolver(this, options, trace, loop.Stop);
        SolveResult result;
        using (trace?.Phase("iterations"))
        {
            result = solver.Result(loop.Run(solver));
        }

        trace?.Finish();
        return result with { Seed = options.Seed, Seconds = loop.Seconds };
    }

    internal static void CheckMethod(SolveOptions options)
    {
        if (MethodCatalog.Find(options).Name != SolveOptions.DefaultMethod)
        {
            throw new InputException(
                $"{options.Method} does not fit this problem: a matrix game has a method of its own; use auto"
            );
        }
    }

    /// <summary>Whether a file holds a matrix game and not a model, by its name.</summary>
    internal static bool IsGameFile(string path) =>
        IsGambitFile(path) || FileSource.ExtensionOf(path) is ".CSV" or ".TSV" or ".XLSX" or ".XLS";

    internal static MatrixGame Load(FileSource files, string path)
    {
        byte[] bytes = files.Read(path, Limits.TableBytes);
        try
        {
            if (IsGambitFile(path))
            {
                return new NfgReader(new SourceText(path, TextDecoder.Decode(bytes, path))).Read();
            }

            return new(Grid.From(Table.Parse(bytes, path, Header.Optional), allowInfinity: false));
        }
        catch (InputException error) when (error.File is null)
        {
            throw new InputException(path, error.Cause);
        }
    }

    private static bool IsGambitFile(string path) => FileSource.ExtensionOf(path) is ".NFG" or ".EFG";
}
