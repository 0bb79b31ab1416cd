using System.Text;
using Equilibria.Data;
using Equilibria.Learning.Training;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>Parses whole lines of LIBSVM text into rows. One parser serves one thread, block after block.</summary>
internal sealed unsafe class LibsvmParser(string path)
{
    private static readonly double[] Tenths =
    [
        1,
        1e-1,
        1e-2,
        1e-3,
        1e-4,
        1e-5,
        1e-6,
        1e-7,
        1e-8,
        1e-9,
        1e-10,
        1e-11,
        1e-12,
        1e-13,
        1e-14,
        1e-15,
        1e-16,
        1e-17,
        1e-18,
    ];
    private readonly Dictionary<string, string> spellings = [];
    private int[] indices = new int[1024];
    private float[] values = new float[1024];
    private byte* lineStart;
    private int line;

    public RowStore Store { get; } = new();

    public int LargestIndex { get; private set; }

    public bool UsesIndexZero { get; private set; }

    /// <summary>
    /// Parses text that ends in a line end. Errors, and the result's lines, count from the start of this text.
    /// </summary>
    public Block Parse(ReadOnlySpan<byte> text)
    {
        Store.Rows.Clear();
        var labels = new List<string?>();
        int firstUnlabelled = 0;
        line = 0;
        fixed (byte* start = text)
        {
            for (byte* p = start, end = start + text.Length; p < end; p++)
            {
                line++;
                lineStart = p;
                if (new ReadOnlySpan<byte>(p, (int)(end - p)).StartsWith("\uFEFF"u8))
                {
                    p += 3;
                }

                p = SkipBlanks(p);
                if (!EndsRow(p) && !(p[0] == '/' && p[1] == '/'))
                {
                    var first = Token(p);
                    labels.Add(first.Contains((byte)':') ? null : Label(first));
                    if (labels[^1] is null && firstUnlabelled == 0)
                    {
                        firstUnlabelled = line;
                    }

                    p = Features(labels[^1] is null ? p : p + first.Length);
                }

                while (*p is not ((byte)'\n' or (byte)'\r'))
                {
                    p++;
                }

                while (*p == '\r' && p + 1 < end && (p[1] == '\n' || (p[1] == '\r' && p + 2 < end && p[2] == '\n')))
                {
                    p++;
                }
            }
        }

        return new Block([.. Store.Rows], labels, line, firstUnlabelled);
    }

    private static bool EndsRow(byte* p) => *p is (byte)'\n' or (byte)'\r' or (byte)'#' or 0x1A;

    private static byte* SkipBlanks(byte* p)
    {
        while (*p is (byte)' ' or (byte)'\t' || (p[0] == 0xC2 && p[1] == 0xA0))
        {
            p += *p == 0xC2 ? 2 : 1;
        }

        return p;
    }

    private static ReadOnlySpan<byte> Token(byte* p)
    {
        int length = 0;
        while (p[length] > ' ' && p[length] != '#' && !(p[length] == 0xC2 && p[length + 1] == 0xA0))
        {
            length++;
        }

        return new(p, length);
    }

    private string Label(ReadOnlySpan<byte> token)
    {
        if (token.Length is 0 or > 200)
        {
            throw Error(lineStart, "this line does not start with a label");
        }

        Span<char> letters = stackalloc char[token.Length];
        letters = letters[
            ..(System.Text.Unicode.Utf8.IsValid(token) ? Encoding.UTF8 : Encoding.Latin1).GetChars(token, letters)
        ];
        if (NumberText.IsMissingLabel(letters))
        {
            throw Error(lineStart, "the label is missing");
        }

        if (spellings.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(letters, out string? known))
        {
            return known;
        }

        return spellings[known = letters.ToString()] = known;
    }

    /// <summary>
    /// Nearly every pair is digits, a colon and a short decimal, which is read here in one scan. Anything else takes
    /// the slow, careful path.
    /// </summary>
    private byte* Features(byte* p)
    {
        int count = 0,
            previous = -1;
        bool rising = true;
        while (true)
        {
            if (*p == ' ')
            {
                p++;
            }

            byte* start = p;
            ulong index = 0,
                mantissa = 0,
                digit;
            for (; (digit = (ulong)(*p - '0')) <= 9; p++)
            {
                index = index * 10 + digit;
            }

            float value = float.NaN;
            if (*p == ':' && (ulong)(p - start - 1) < 9)
            {
                bool negative = *++p == '-';
                byte* digits = p += negative ? 1 : 0,
                    point = null;
                for (; (digit = (ulong)(*p - '0')) <= 9; p++)
                {
                    mantissa = mantissa * 10 + digit;
                }

                if (*p == '.')
                {
                    for (point = ++p; (digit = (ulong)(*p - '0')) <= 9; p++)
                    {
                        mantissa = mantissa * 10 + digit;
                    }
                }

                if (*p <= ' ' && (ulong)(p - digits - (point is null ? 1 : 2)) < 18)
                {
                    value = (float)(
                        (negative ? -(long)mantissa : (long)mantissa) * Tenths[point is null ? 0 : p - point]
                    );
                }
            }

            if (float.IsNaN(value) || index >= RowStore.MostFeatures)
            {
                if (EndsRow(p = SkipBlanks(start)))
                {
                    break;
                }

                var token = Token(p);
                bool isPair = Pair(p, token, out int slowIndex, out value);
                p += token.Length;
                if (!isPair)
                {
                    continue;
                }

                index = (ulong)slowIndex;
            }

            if (count == indices.Length)
            {
                Grow();
            }

            (indices[count], values[count], rising, previous) = (
                (int)index,
                value,
                rising & (int)index > previous,
                (int)index
            );
            count++;
        }

        Finish(count, rising);
        return p;
    }

    private bool Pair(byte* at, ReadOnlySpan<byte> token, out int index, out float value)
    {
        (index, value) = (0, 0);
        if (token.StartsWith("qid:"u8))
        {
            return false;
        }

        string text = Encoding.UTF8.GetString(token);
        if (text.Split(':') is not [{ Length: > 0 } place, var number] || !place.All(char.IsAsciiDigit))
        {
            throw Error(at, $"expected INDEX:VALUE, but found {Spelling.Quote(text)}");
        }

        if (!int.TryParse(place, out index) || index >= RowStore.MostFeatures)
        {
            throw Error(
                at,
                Invariant(
                    $"the feature index {Spelling.Quote(place)} is past the limit of {RowStore.MostFeatures - 1:N0}"
                )
            );
        }

        if (!NumberText.TryParse(number, number.Contains(',', StringComparison.Ordinal) ? ',' : '.', out double parsed))
        {
            throw Error(
                at,
                Invariant(
                    $"feature {index}: {(NumberText.IsMissing(number) ? "the value is missing; leave the pair out for a zero" : $"{Spelling.Quote(number)} is not a number")}"
                )
            );
        }

        return float.IsFinite(value = (float)parsed)
            ? true
            : throw Error(at, Invariant($"feature {index}: the value is infinite, or too large for single precision"));
    }

    private void Grow()
    {
        Array.Resize(ref indices, 2 * indices.Length);
        Array.Resize(ref values, indices.Length);
    }

    private void Finish(int count, bool rising)
    {
        if (!rising)
        {
            Array.Sort(indices, values, 0, count);
        }

        for (int k = 1; k < count && !rising; k++)
        {
            if (indices[k] == indices[k - 1])
            {
                throw Error(lineStart, Invariant($"feature {indices[k]} is given twice"));
            }
        }

        if (count > 0)
        {
            (LargestIndex, UsesIndexZero) = (
                Math.Max(LargestIndex, indices[count - 1]),
                UsesIndexZero || indices[0] == 0
            );
        }

        if (
            System
                .Runtime.InteropServices.MemoryMarshal.Cast<float, int>(values.AsSpan(0, count))
                .ContainsAny(0, int.MinValue)
        )
        {
            int kept = 0;
            for (int k = 0; k < count; k++)
            {
                if (values[k] != 0)
                {
                    (indices[kept], values[kept++]) = (indices[k], values[k]);
                }
            }

            count = kept;
        }

        Store.Add(indices.AsSpan(0, count), values.AsSpan(0, count));
    }

    private InputException Error(byte* at, string cause) => new(path, line, (int)(at - lineStart) + 1, cause);

    internal sealed record Block(Row[] Rows, List<string?> Labels, int Lines, int FirstUnlabelled);
}
