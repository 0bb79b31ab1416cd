using System.Globalization;
using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Runtime;

namespace Equilibria.Formats;

/// <summary>
/// Reads the lines of an MPS file, and splits each into fields. A line that starts in the first column heads a
/// section. In free form, spaces separate the fields. In fixed form each has its columns, so a name may hold spaces.
/// </summary>
internal sealed class MpsLines(SourceText source, bool isFixed)
{
    /// <summary>No line has more, so a seventh field is only counted.</summary>
    private const int MostFields = 6;

    /// <summary>The fields of fixed form: columns 2–3, 5–12, 15–22, 25–36, 40–47 and 50–61.</summary>
    private static readonly Range[] FixedColumns = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

    private readonly string text = source.Text;
    private readonly int[] starts = new int[MostFields + 1];
    private readonly int[] ends = new int[MostFields + 1];
    private int lineStart;
    private int lineEnd = -1;
    private long lines;

    /// <summary>How many fields the line has. Empty ones do not count.</summary>
    public int Count { get; private set; }

    public bool IsHeader { get; private set; }

    public ReadOnlySpan<char> this[int field] => text.AsSpan(starts[field]..ends[field]);

    /// <summary>Goes to the next line that is neither empty nor a comment. False at the end of the file.</summary>
    public bool MoveNext()
    {
        while (lineEnd + 1 < text.Length)
        {
            Cancellation.Poll(lines++);
            lineStart = lineEnd + 1;
            lineEnd = source.LineEnd(lineStart);
            if (text[lineStart] is '*' or '#')
            {
                continue;
            }

            IsHeader = !char.IsWhiteSpace(text[lineStart]);
            Split();
            if (Count > 0)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>A keyword, in capitals.</summary>
    public string Keyword(int field) => this[field].ToString().ToUpperInvariant();

    public string Quoted(int field) => Spelling.Quote(this[field]);

    public bool IsNumber(int field) => TryNumber(this[field], out _);

    /// <summary>A limit, which is infinite from <see cref="SolverSettings.Infinity"/> on.</summary>
    public double Limit(int field)
    {
        if (!TryNumber(this[field], out double value))
        {
            throw Error(field, $"{Quoted(field)} is not a number");
        }

        return Math.Abs(value) < SolverSettings.Infinity ? value : Math.CopySign(double.PositiveInfinity, value);
    }

    /// <summary>A finite number.</summary>
    public double Number(int field) =>
        TryNumber(this[field], out double value) && double.IsFinite(value)
            ? value
            : throw Error(field, $"{Quoted(field)} is not a finite number");

    public void RequireFields(int least, int most, string form)
    {
        if (Count < least || Count > most)
        {
            throw Error(Count > most ? most : 0, $"this line should have {form}");
        }
    }

    public Place PlaceOf(int field) => new(source, starts[field], ends[field]);

    public InputException Error(int field, string cause) => PlaceOf(field).Error(cause);

    public InputException ErrorAtEnd(string cause) => source.Error(text.AsSpan().TrimEnd().Length, cause);

    private static bool TryNumber(ReadOnlySpan<char> field, out double value)
    {
        if (double.TryParse(field, NumberStyles.Float, CultureInfo.InvariantCulture, out value))
        {
            return !double.IsNaN(value);
        }

        // Fortran writes 1.5D+3 for 1.5E+3.
        string spelled = field.ToString().ToUpperInvariant().Replace('D', 'E');
        spelled = spelled.TrimStart('+', '-') == "INF" ? spelled + "INITY" : spelled;
        return double.TryParse(spelled, NumberStyles.Float, CultureInfo.InvariantCulture, out value)
            && !double.IsNaN(value);
    }

    private void Split()
    {
        Count = 0;
        if (isFixed && !IsHeader)
        {
            SplitAtColumns();
        }
        else
        {
            SplitAtSpaces();
        }
    }

    private void SplitAtSpaces()
    {
        int position = lineStart;
        while (Count <= MostFields)
        {
            while (position < lineEnd && char.IsWhiteSpace(text[position]))
            {
                position++;
            }

            int start = position;
            while (position < lineEnd && !char.IsWhiteSpace(text[position]))
            {
                position++;
            }

            if (!TryAdd(start, position))
            {
                return;
            }
        }
    }

    private void SplitAtColumns()
    {
        int before = lineStart;
        foreach (var columns in FixedColumns)
        {
            int start = Math.Min(lineEnd, lineStart + columns.Start.Value);
            int end = Math.Min(lineEnd, lineStart + columns.End.Value);
            if (!text.AsSpan(before..start).IsWhiteSpace())
            {
                throw source.Error(before, "in fixed form, this column must be empty");
            }

            before = end;
            var field = text.AsSpan(start..end);
            start = end - field.TrimStart().Length;
            if (start < end && !TryAdd(start, start + field.Trim().Length))
            {
                return;
            }
        }
    }

    /// <summary>False at the end of the line, and at a lone $, which starts a comment.</summary>
    private bool TryAdd(int start, int end)
    {
        bool isComment = start < end && text[start] == '$' && (end == start + 1 || text[start + 1] == ' ');
        if (start == end || isComment)
        {
            return false;
        }

        starts[Count] = start;
        ends[Count] = end;
        Count++;
        return true;
    }
}
