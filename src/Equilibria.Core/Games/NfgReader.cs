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

    private readonly string text = source.Text;
    private int position,
        start;

    public MatrixGame Read()
    {
        var kind = Word();
        if (!kind.Equals("NFG", StringComparison.OrdinalIgnoreCase))
        {
            throw Error(
                kind is "EFG"
                    ? $"this is a game in extensive form; {OnlyConstantSum}, in strategic form"
                    : "a .nfg file starts with NFG"
            );
        }

        if (Word() is not "1" || Word() is not ("R" or "D"))
        {
            throw Error("expected the version, 1 R");
        }

        Quoted();
        int players = Strings().Count;
        if (players != 2)
        {
            throw Error(Invariant($"this game has {players} players; {OnlyConstantSum}"));
        }

        Expect('{');
        var (rowLabels, rows) = Strategies();
        var (columnLabels, columns) = Strategies();
        Expect('}');

        // A payoff takes two characters at least, so a size that the file cannot hold is refused before any memory is
        // taken.
        long cells = (long)rows * columns;
        if (cells > MatrixGame.MostCells)
        {
            throw Error(Invariant($"this game has more than the limit of {MatrixGame.MostCells:N0} cells"));
        }

        if (cells > text.Length)
        {
            throw Error(
                Invariant($"this game needs payoffs for {cells} cells, and the file is too short to hold them")
            );
        }

        if (Peek() == '"')
        {
            Quoted();
        }

        var outcomes = Peek() == '{' ? Outcomes() : null;
        double[] payoffs = new double[cells],
            sums = new double[cells];
        for (int k = 0; k < cells; k++)
        {
            if (Peek() == '\0')
            {
                throw Error(Invariant($"the payoffs end after {k} of the {cells} cells"));
            }

            var (first, second) = outcomes is null
                ? (Number(), Peek() == '\0' ? throw Error("the last cell has only one of its two payoffs") : Number())
                : Outcome(outcomes);
            (payoffs[k % rows * columns + k / rows], sums[k]) = (first, first + second);
        }

        if (Peek() != '\0')
        {
            throw Error(Invariant($"there are more payoffs than the {cells} cells of this game need"));
        }

        double slack = 1e-9 * Math.Abs(sums[0]);
        for (int k = 0; k < cells; k++)
        {
            if (
                Math.Abs(sums[k] - sums[0])
                > slack + 1e-14 * (Math.Abs(payoffs[0]) + Math.Abs(payoffs[k % rows * columns + k / rows]))
            )
            {
                throw new InputException(
                    source.Path,
                    Invariant(
                        $"the payoffs add up to {sums[0]} in row 1, column 1, and to {sums[k]} in row {k % rows + 1}, column {k / rows + 1}; {OnlyConstantSum}"
                    )
                );
            }
        }

        return new MatrixGame(new Grid(payoffs, rows, columns, rowLabels, columnLabels), sums[0]);
    }

    private (string[]? Labels, int Count) Strategies()
    {
        string[]? labels = Peek() == '{' ? [.. Strings()] : null;
        double count = labels?.Length ?? Number();
        return double.IsInteger(count) && count is >= 1 and <= MatrixGame.MostCells
            ? (labels, (int)count)
            : throw Error("a player needs a whole number of strategies, from 1 to the limit on cells");
    }

    /// <summary>Outcome 0 is the null outcome, which pays nothing.</summary>
    private List<(double, double)> Outcomes()
    {
        List<(double, double)> outcomes = [(0, 0)];
        for (Expect('{'); Peek() == '{'; Expect('}'))
        {
            Expect('{');
            Quoted();
            outcomes.Add((Number(), Number()));
        }

        Expect('}');
        return outcomes;
    }

    private (double, double) Outcome(List<(double, double)> outcomes) =>
        Number() is var number && double.IsInteger(number) && number >= 0 && number < outcomes.Count
            ? outcomes[(int)number]
            : throw Error(Invariant($"there is no outcome {number}; the file lists {outcomes.Count - 1}"));

    private List<string> Strings()
    {
        var strings = new List<string>();
        for (Expect('{'); Peek() != '}'; )
        {
            strings.Add(Quoted());
        }

        position++;
        return strings;
    }

    private char Peek()
    {
        while (position < text.Length && (char.IsWhiteSpace(text[position]) || text[position] == ','))
        {
            position++;
        }

        return (start = position) < text.Length ? text[position] : '\0';
    }

    private void Expect(char symbol) => position = Peek() == symbol ? start + 1 : throw Error($"expected '{symbol}'");

    private ReadOnlySpan<char> Word()
    {
        Peek();
        while (
            position < text.Length
            && !char.IsWhiteSpace(text[position])
            && text[position] is not (',' or '{' or '}' or '"')
        )
        {
            position++;
        }

        return text.AsSpan(start, position - start);
    }

    private string Quoted()
    {
        for (Expect('"'); position < text.Length && text[position] != '"'; )
        {
            position += text[position] == '\\' ? 2 : 1;
        }

        return position < text.Length
            ? text[(start + 1)..position++].Replace("\\\"", "\"", StringComparison.Ordinal)
            : throw Error("this quote is never closed");
    }

    private double Number()
    {
        var word = Word();
        int slash = word.IndexOf('/');
        double below = 1;
        return
            NumberText.TryParse(slash < 0 ? word : word[..slash], '.', out double above)
            && (slash < 0 || NumberText.TryParse(word[(slash + 1)..], '.', out below))
            && double.IsFinite(above / below)
            ? above / below
            : throw Error(
                $"expected a finite number or a fraction{(word.IsEmpty ? "" : $", but found {Spelling.Quote(word)}")}"
            );
    }

    private InputException Error(string cause) =>
        new Place(source, Math.Min(start, text.AsSpan().TrimEnd().Length), start).Error(cause);
}
