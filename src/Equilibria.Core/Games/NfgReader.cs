using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Games;

/// <summary>
/// Reads Gambit's strategic form, as a list of payoffs or as outcomes. In both, the first player's strategy changes
/// fastest.
/// </summary>
internal sealed class NfgReader(SourceText source)
{
    private const string OnlyConstantSum = "only two-player constant-sum games are solved";

    /// <summary>
    /// How far two cells' sums may differ: fractions of the sum, for rounded decimals, and of the payoffs, for the
    /// addition itself.
    /// </summary>
    private const double SumSlack = 1e-9;

    private const double PayoffSlack = 1e-14;

    private readonly NfgScanner scanner = new(source);

    public MatrixGame Read()
    {
        ReadHeading();
        scanner.Expect('{');
        var (rowLabels, rows) = Strategies();
        var (columnLabels, columns) = Strategies();
        scanner.Expect('}');
        int cells = CheckedCells(rows, columns);
        bool hasComment = scanner.Peek() == '"';
        if (hasComment)
        {
            scanner.Quoted();
        }

        var outcomes = scanner.Peek() == '{' ? Outcomes() : null;
        double[] payoffs = new double[cells];
        double[] sums = new double[cells];
        for (int k = 0; k < cells; k++)
        {
            if (scanner.Peek() == NfgScanner.End)
            {
                throw scanner.Error(Invariant($"the payoffs end after {k} of the {cells} cells"));
            }

            var (first, second) = outcomes is null ? Pair() : Outcome(outcomes);
            int cell = k % rows * columns + k / rows;
            payoffs[cell] = first;
            sums[cell] = first + second;
        }

        if (scanner.Peek() != NfgScanner.End)
        {
            throw scanner.Error(Invariant($"there are more payoffs than the {cells} cells of this game need"));
        }

        var grid = new Grid(payoffs, rows, columns, rowLabels, columnLabels);
        RequireConstantSum(grid, sums);
        return new MatrixGame(grid, sums[0]);
    }

    private void ReadHeading()
    {
        var kind = scanner.Word();
        if (kind is "EFG")
        {
            throw scanner.Error($"this is a game in extensive form; {OnlyConstantSum}, in strategic form");
        }

        if (!kind.Equals("NFG", StringComparison.OrdinalIgnoreCase))
        {
            throw scanner.Error("a .nfg file starts with NFG");
        }

        if (scanner.Word() is not "1" || scanner.Word() is not ("R" or "D"))
        {
            throw scanner.Error("expected the version, 1 R");
        }

        // The title.
        scanner.Quoted();
        int players = scanner.Strings().Length;
        if (players != 2)
        {
            throw scanner.Error(Invariant($"this game has {players} players; {OnlyConstantSum}"));
        }
    }

    private (string[]? Labels, int Count) Strategies()
    {
        string[]? labels = scanner.Peek() == '{' ? scanner.Strings() : null;
        double count = labels?.Length ?? scanner.Number();
        if (!double.IsInteger(count) || count is < 1 or > MatrixGame.MostCells)
        {
            throw scanner.Error("a player needs a whole number of strategies, from 1 to the limit on cells");
        }

        return (labels, (int)count);
    }

    /// <summary>A size that the file cannot hold is refused before any memory is taken.</summary>
    private int CheckedCells(int rows, int columns)
    {
        long cells = (long)rows * columns;
        if (cells > MatrixGame.MostCells)
        {
            throw scanner.Error(Invariant($"this game has more than the limit of {MatrixGame.MostCells:N0} cells"));
        }

        if (cells > source.Text.Length)
        {
            throw scanner.Error(
                Invariant($"this game needs payoffs for {cells} cells, and the file is too short to hold them")
            );
        }

        return (int)cells;
    }

    /// <summary>Outcome 0 is the null outcome, which pays nothing.</summary>
    private List<(double, double)> Outcomes()
    {
        List<(double, double)> outcomes = [(0, 0)];
        scanner.Expect('{');
        while (scanner.Peek() == '{')
        {
            scanner.Expect('{');
            scanner.Quoted();
            outcomes.Add((scanner.Number(), scanner.Number()));
            scanner.Expect('}');
        }

        scanner.Expect('}');
        return outcomes;
    }

    private (double, double) Pair()
    {
        double first = scanner.Number();
        if (scanner.Peek() == NfgScanner.End)
        {
            throw scanner.Error("the last cell has only one of its two payoffs");
        }

        return (first, scanner.Number());
    }

    private (double, double) Outcome(List<(double, double)> outcomes)
    {
        double number = scanner.Number();
        if (!double.IsInteger(number) || number < 0 || number >= outcomes.Count)
        {
            throw scanner.Error(Invariant($"there is no outcome {number}; the file lists {outcomes.Count - 1}"));
        }

        return outcomes[(int)number];
    }

    private void RequireConstantSum(Grid grid, double[] sums)
    {
        for (int column = 0; column < grid.Columns; column++)
        {
            for (int row = 0; row < grid.Rows; row++)
            {
                int cell = row * grid.Columns + column;
                double slack =
                    SumSlack * Math.Abs(sums[0])
                    + PayoffSlack * (Math.Abs(grid.Values[0]) + Math.Abs(grid.Values[cell]));
                if (Math.Abs(sums[cell] - sums[0]) > slack)
                {
                    throw new InputException(
                        source.Path,
                        Invariant($"the payoffs add up to {sums[0]} in row 1, column 1, ")
                            + Invariant($"and to {sums[cell]} in row {row + 1}, ")
                            + Invariant($"column {column + 1}; {OnlyConstantSum}")
                    );
                }
            }
        }
    }
}
