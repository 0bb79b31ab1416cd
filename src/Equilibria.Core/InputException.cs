using System.Text;
using static System.FormattableString;

namespace Equilibria;

/// <summary>
/// A mistake in a model, a data file or an option. The message gives the place, where there is one, and the cause.
/// </summary>
public sealed class InputException : Exception
{
    /// <summary>A mistake that has no place in a file.</summary>
    public InputException(string message)
        : base(message) => Cause = message;

    internal InputException(string file, int line, int column, string cause, string? sourceLine = null)
        : base(Describe(file, line, column, cause, sourceLine)) =>
        (File, Line, Column, Cause) = (file, line, column, cause);

    internal InputException(string file, string cause)
        : this(file, 0, 0, cause) { }

    /// <summary>The file at fault, or null.</summary>
    public string? File { get; }

    /// <summary>The line at fault, from 1; 0 if there is none.</summary>
    public int Line { get; }

    /// <summary>The column at fault, from 1; 0 if there is none. In a table it counts cells.</summary>
    public int Column { get; }

    /// <summary>What is wrong, without the place.</summary>
    public string Cause { get; }

    private static string Describe(string file, int line, int column, string cause, string? sourceLine)
    {
        var text = new StringBuilder(file);
        if (line > 0)
        {
            text.Append(Invariant($":{line}"));
        }

        if (column > 0)
        {
            text.Append(Invariant($":{column}"));
        }

        text.Append(": ").Append(cause);
        if (sourceLine is null)
        {
            return text.ToString();
        }

        int from = Math.Clamp(column - 81, 0, sourceLine.Length);
        text.Append("\n  ");
        foreach (char c in sourceLine.AsSpan(from, Math.Min(160, sourceLine.Length - from)))
        {
            text.Append(char.IsControl(c) ? ' ' : c);
        }

        return text.Append("\n  ").Append(' ', Math.Max(0, column - 1 - from)).Append('^').ToString();
    }
}
