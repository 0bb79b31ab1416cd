namespace Equilibria.Learning.Files.Features;

/// <summary>
/// The words of a column of text, each with the spellings that a saved pipeline knows it by. ONNX reads each break
/// between words as a regular expression, so a full stop or a bracket cannot be one. Those marks stay on the word,
/// and its spellings share one weight.
/// </summary>
internal sealed class Vocabulary
{
    public static readonly char[] Breaks = [.. " \t\n\u00A0,;:!\"<>/=_…“”«»"];

    private static readonly char[] Marks = [.. ".?()[]{}\\|*"];

    /// <summary>Any word may end a sentence, whether or not it did in training.</summary>
    private static readonly string[] Endings = ["", ".", "?"];

    private readonly OrderedDictionary<string, List<string>> spellingsOfWord = [];

    public Vocabulary(IEnumerable<string> texts)
    {
        var tokens = texts.SelectMany(text => text.ToLowerInvariant().Split(Breaks));
        foreach (string spelling in tokens.Distinct())
        {
            Add(spelling);
        }
    }

    /// <summary>Word after word.</summary>
    public IEnumerable<string> Spellings => spellingsOfWord.Values.SelectMany(spellings => spellings);

    public IEnumerable<(string Word, int Spellings)> Words =>
        spellingsOfWord.Select(entry => (entry.Key, entry.Value.Count));

    public static bool HasWord(string text) => text.Split(Breaks).Any(token => WordIn(token).Length > 0);

    private static string WordIn(string token) => token.Trim().Trim(Marks);

    private void Add(string token)
    {
        // ML.NET trims white space that is no break from its tokens, too.
        string spelling = token.Trim();
        string word = WordIn(token);
        if (word.Length == 0)
        {
            return;
        }

        if (!spellingsOfWord.TryGetValue(word, out var spellings))
        {
            spellings = [.. Endings.Select(ending => word + ending)];
            spellingsOfWord.Add(word, spellings);
        }

        if (!spellings.Contains(spelling))
        {
            spellings.Add(spelling);
        }
    }
}
