using Equilibria.Data;

namespace Equilibria.Modeling;

/// <summary>A model's text, with \n line ends, and its name in messages.</summary>
internal sealed class SourceText(string path, string text)
{
    public string Path { get; } = path;

    public string Text { get; } = text;

    private int[] LineEnds => field ??= Indices.Where(Text.Length, position => Text[position] == '\n');

    public static SourceText Read(FileSource files, string path) =>
        new(path, TextDecoder.Decode(files.Read(path, Limits.ModelBytes), path));

    /// <summary>A model that comes from no file.</summary>
    public static SourceText Of(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return new("model", text.ReplaceLineEndings("\n"));
    }

    /// <summary>The line that holds a position, from 1.</summary>
    public int LineOf(int position)
    {
        int found = Array.BinarySearch(LineEnds, position);
        return (found >= 0 ? found : ~found) + 1;
    }

    /// <summary>Where the line that holds a position starts.</summary>
    public int LineStart(int position) => Text.AsSpan(0, position).LastIndexOf('\n') + 1;

    /// <summary>Where the line that holds a position ends.</summary>
    public int LineEnd(int position)
    {
        int end = Text.IndexOf('\n', position);
        return end < 0 ? Text.Length : end;
    }

    public InputException Error(int position, string cause)
    {
        int start = LineStart(position);
        return new InputException(Path, LineOf(position), position - start + 1, cause, Text[start..LineEnd(position)]);
    }

    public string Quote(int start, int end) => Spelling.Quote(Text.AsSpan(start, end - start));
}

/// <summary>A stretch of a model's text.</summary>
internal sealed record Place(SourceText Source, int Start, int End)
{
    public string Where =>
        FormattableString.Invariant($"{Source.Path}:{Source.LineOf(Start)}:{Start - Source.LineStart(Start) + 1}");

    public string Quoted => Source.Quote(Start, End);

    public InputException Error(string cause) => Source.Error(Start, cause);
}
