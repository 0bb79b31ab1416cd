using System.Text;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// A mistake in a model, a data file or an option. The message gives the place, where there is one, and the cause.
/// </summary>
public sealed class InputException : Exception
{
    /// <summary>How much of a long line a message shows on each side of the mistake.</summary>
    private const int ShownEachSide = 80;

    /// <summary>A mistake that has no place in a file.</summary>
    public InputException(string message)
        : base(message) => Cause = message;

    internal InputException(string file, int line, int column, string cause, string? sourceLine = null)
        : base(Describe(file, line, column, cause) + Excerpt(sourceLine, column))
    {
        File = file;
        Line = line;
        Column = column;
        Cause = cause;
    }

    internal InputException(string file, string cause)
        : this(file, 0, 0, cause) { }

    /// <summary>A mistake that another process found.</summary>
    internal InputException(string message, string cause, string? file, int line, int column)
        : base(message)
    {
        File = file;
        Line = line;
        Column = column;
        Cause = cause;
    }

    /// <summary>The file at fault, or null.</summary>
    public string? File { get; }

    /// <summary>The line at fault, from 1; 0 if there is none.</summary>
    public int Line { get; }

    /// <summary>The column at fault, from 1; 0 if there is none. In a table it counts cells.</summary>
    public int Column { get; }

    /// <summary>What is wrong, without the place.</summary>
    public string Cause { get; }

    private static string Describe(string file, int line, int column, string cause)
    {
        string atLine = line > 0 ? Invariant($":{line}") : "";
        string atColumn = column > 0 ? Invariant($":{column}") : "";
        return $"{file}{atLine}{atColumn}: {cause}";
    }

    /// <summary>The line at fault, with a caret under the column.</summary>
    private static string Excerpt(string? sourceLine, int column)
    {
        if (sourceLine is null)
        {
            return "";
        }

        int from = Math.Clamp(column - 1 - ShownEachSide, 0, sourceLine.Length);
        int length = Math.Min(2 * ShownEachSide, sourceLine.Length - from);
        var text = new StringBuilder("\n  ");
        foreach (char c in sourceLine.AsSpan(from, length))
        {
            text.Append(char.IsControl(c) ? ' ' : c);
        }

        return text.Append("\n  ").Append(' ', Math.Max(0, column - 1 - from)).Append('^').ToString();
    }
}
