using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Batches;

/// <summary>Which of some columns are named as a model's parameters, and which as its figures.</summary>
internal sealed class ColumnMatch
{
    private readonly IReadOnlyList<string> headings;
    private readonly string origin;
    private readonly HashSet<string> parameters;
    private readonly Dictionary<string, Figure> figures = [];

    /// <summary>Each key under its form without case, spaces and underscores.</summary>
    private readonly ILookup<string, string> folded;

    /// <summary>
    /// Matches the headings. A parameter goes before a figure of its name, and a variable or a report before a
    /// multiplier or a player.
    /// </summary>
    /// <param name="headings">The headings.</param>
    /// <param name="origin">Where they are from, for messages.</param>
    /// <param name="problem">The model.</param>
    /// <param name="observes">Whether figures are looked for too.</param>
    public ColumnMatch(IReadOnlyList<string> headings, string origin, Problem problem, bool observes)
    {
        this.headings = headings;
        this.origin = origin;
        parameters = [.. SourceOf(problem).Entries.Keys];
        foreach (
            var figure in Figure
                .AllOf(problem.Model)
                .OrderBy(each => each.Kind is FigureKind.Multiplier or FigureKind.Objective)
        )
        {
            figures.TryAdd(figure.Key, figure);
        }

        string[] sought = [.. observes ? parameters.Union(figures.Keys) : parameters];
        folded = sought.ToLookup(Headings.Fold);
        var taken = new Dictionary<string, int>();
        for (int column = 0; column < headings.Count; column++)
        {
            if (KeyOf(headings[column], sought) is not { } key)
            {
                continue;
            }

            if (parameters.Contains(key))
            {
                Inputs.Add((column, key));
            }
            else if (observes)
            {
                Observed.Add((column, figures[key]));
            }
            else
            {
                continue;
            }

            RequireFirst(taken, key, column);
        }
    }

    public List<(int Column, string Key)> Inputs { get; } = [];

    public List<(int Column, Figure Figure)> Observed { get; } = [];

    public List<string> Warnings { get; } = [];

    public string[] InputKeys => [.. Inputs.Select(input => input.Key)];

    /// <summary>Those of the inputs, and then those of what is observed.</summary>
    public int[] Columns => [.. Inputs.Select(input => input.Column), .. Observed.Select(observed => observed.Column)];

    /// <summary></summary>
    /// <exception cref="InputException">The problem has no named parameters.</exception>
    public static ModelSource SourceOf(Problem problem) =>
        problem.Source
        ?? throw new InputException("only a model that is all .eqm text has named parameters for rows of data");

    /// <summary></summary>
    /// <exception cref="InputException">No column sets a parameter.</exception>
    public void RequireInputs() => Require(Inputs.Count, "a param", parameters);

    /// <summary></summary>
    /// <exception cref="InputException">No column is named as a figure.</exception>
    public void RequireObserved() => Require(Observed.Count, "a variable, a price or a report", figures.Keys);

    private void Require(int found, string what, IReadOnlyCollection<string> known)
    {
        if (found == 0)
        {
            string has = known.Count == 0 ? "none" : Spelling.List(known);
            throw new InputException(
                origin,
                string.Join("; ", [$"no column is named as {what} of the model (it has {has})", .. Warnings])
            );
        }
    }

    private void RequireFirst(Dictionary<string, int> taken, string key, int column)
    {
        if (!taken.TryAdd(key, column))
        {
            throw new InputException(
                origin,
                Invariant($"columns {taken[key] + 1} and {column + 1} are both named '{key}'")
            );
        }
    }

    /// <summary>Null, and perhaps a warning, for a heading that is no key.</summary>
    private string? KeyOf(string heading, string[] sought)
    {
        string key = Member.Normalized(heading);
        if (parameters.Contains(key) || figures.ContainsKey(key))
        {
            return key;
        }

        if (folded[Headings.Fold(key)].ToList() is [var only] && !headings.Contains(only))
        {
            Warnings.Add($"the column {Spelling.Quote(heading)} is taken as '{only}'");
            return only;
        }

        if (Hint(key, sought) is { Length: > 0 } hint)
        {
            Warnings.Add($"the column {Spelling.Quote(heading)} is not a name of the model, and is not used{hint}");
        }

        return null;
    }

    /// <summary>For a slip of the pen, or a name with a unit or a wrong index after it.</summary>
    private static string Hint(string key, string[] sought)
    {
        string name = string.Concat(key.TakeWhile(letter => char.IsLetterOrDigit(letter) || letter == '_'));
        if (Spelling.Suggest(key, sought) is { Length: > 0 } near)
        {
            return near;
        }

        return
            Array.Find(sought, other => Member.NameOf(other).Equals(name, StringComparison.OrdinalIgnoreCase))
                is { } same
            ? $"; did you mean '{same}'?"
            : "";
    }
}
