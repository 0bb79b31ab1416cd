using Equilibria.Data;

namespace Equilibria.Modeling;

/// <summary>A model's text, with \n line ends, and its name in messages.</summary>
internal sealed record SourceText(string Path, string Text);

/// <summary>A stretch of a model's text.</summary>
internal sealed record Place(SourceText Source, int Start, int End)
{
    public int Line => Source.Text.AsSpan(0, Start).Count('\n') + 1;

    public string Quoted => Spelling.Quote(Source.Text.AsSpan(Start, End - Start));

    /// <summary>An error at the place that a node came from, or without a place if it was built in code.</summary>
    public static InputException Error(Graph graph, int origin, string cause) =>
        origin < 0 ? new InputException(cause) : graph.Places[origin].Error(cause);

    public InputException Error(string cause)
    {
        int first = Source.Text.AsSpan(0, Start).LastIndexOf('\n') + 1,
            last = Source.Text.IndexOf('\n', Start);
        return new InputException(
            Source.Path,
            Line,
            Start - first + 1,
            cause,
            Source.Text[first..(last < 0 ? Source.Text.Length : last)]
        );
    }
}
