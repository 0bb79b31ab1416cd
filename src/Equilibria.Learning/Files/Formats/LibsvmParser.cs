using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;
using Equilibria.Data;
using Equilibria.Learning.Training;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Formats;

/// <summary>
/// Parses whole lines of LIBSVM text into rows. One parser serves one thread, block after block. Every line has its
/// end, so no scan checks the length.
/// </summary>
internal sealed unsafe class LibsvmParser(string path)
{
    private const int LongestLabel = 200;

    /// <summary>So many digits always fit in 32 bits, and in 64.</summary>
    private const int IndexDigits = 9;

    private const int ValueDigits = 18;

    private const byte DosEndOfFile = 0x1A;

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

    /// <summary>One string for each label, however often it occurs.</summary>
    private readonly HashSet<string> spellings = [];

    private int[] indices = new int[1024];
    private float[] values = new float[1024];
    private byte* lineStart;
    private int line;

    public RowStore Store { get; } = new();

    public int LargestIndex { get; private set; }

    public bool UsesIndexZero { get; private set; }

    private static ReadOnlySpan<byte> ByteOrderMark => "\uFEFF"u8;

    /// <summary>
    /// Parses text that ends in a line end. Errors, and the result's lines, count from the start of this text.
    /// </summary>
    public Block Parse(ReadOnlySpan<byte> text)
    {
        var block = new Block();
        Store.Rows.Clear();
        line = 0;
        try
        {
            fixed (byte* start = text)
            {
                byte* end = start + text.Length;
                for (byte* p = start; p < end; p = NextLine(p, end))
                {
                    p = Line(p, end, block);
                }
            }

            block.Rows = [.. Store.Rows];
            block.Lines = line;
        }
        catch (InputException error)
        {
            block.Error = error;
        }

        return block;
    }

    private static bool EndsRow(byte* p) => *p is (byte)'\n' or (byte)'\r' or (byte)'#' or DosEndOfFile;

    private static bool IsNoBreakSpace(byte* p) => p[0] == 0xC2 && p[1] == 0xA0;

    /// <summary>A line ends in \n, \r, \r\n or \r\r\n.</summary>
    private static byte* NextLine(byte* p, byte* end)
    {
        while (*p is not ((byte)'\n' or (byte)'\r'))
        {
            p++;
        }

        return p
            + new ReadOnlySpan<byte>(p, (int)(end - p)) switch
            {
                [(byte)'\r', (byte)'\r', (byte)'\n', ..] => 3,
                [(byte)'\r', (byte)'\n', ..] => 2,
                _ => 1,
            };
    }

    private static byte* SkipBlanks(byte* p)
    {
        while (*p is (byte)' ' or (byte)'\t' || IsNoBreakSpace(p))
        {
            p += IsNoBreakSpace(p) ? 2 : 1;
        }

        return p;
    }

    private static ReadOnlySpan<byte> Token(byte* p)
    {
        int length = 0;
        while (p[length] > ' ' && p[length] != '#' && !IsNoBreakSpace(p + length))
        {
            length++;
        }

        return new(p, length);
    }

    /// <summary>Appends digits to a number, and returns where they end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static byte* Digits(byte* p, ref ulong number)
    {
        for (ulong digit = (ulong)(*p - '0'); digit <= 9; digit = (ulong)(*++p - '0'))
        {
            number = number * 10 + digit;
        }

        return p;
    }

    /// <summary>
    /// Nearly every pair is digits, a colon and a short decimal, which is read here in one scan. Returns where it ends,
    /// or null for anything else.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static byte* PlainPair(byte* start, out int index, out float value)
    {
        index = 0;
        value = 0;
        ulong place = 0;
        ulong mantissa = 0;
        byte* p = Digits(start, ref place);
        if (*p != ':' || p - start is < 1 or > IndexDigits || place >= RowStore.MostFeatures)
        {
            return null;
        }

        bool isNegative = p[1] == '-';
        byte* whole = p + (isNegative ? 2 : 1);
        p = Digits(whole, ref mantissa);
        long wholeDigits = p - whole;
        long decimals = 0;
        if (*p == '.')
        {
            byte* fraction = p + 1;
            p = Digits(fraction, ref mantissa);
            decimals = p - fraction;
        }

        if (*p > ' ' || wholeDigits + decimals is < 1 or > ValueDigits)
        {
            return null;
        }

        index = (int)place;
        value = (float)((isNegative ? -(long)mantissa : (long)mantissa) * Tenths[decimals]);
        return p;
    }

    /// <summary>Reads a line's row, if it has one, and returns where that ends.</summary>
    private byte* Line(byte* p, byte* end, Block block)
    {
        line++;
        lineStart = p;
        if (new ReadOnlySpan<byte>(p, (int)(end - p)).StartsWith(ByteOrderMark))
        {
            p += ByteOrderMark.Length;
        }

        p = SkipBlanks(p);
        if (EndsRow(p) || (p[0] == '/' && p[1] == '/'))
        {
            return p;
        }

        var first = Token(p);
        if (!first.Contains((byte)':'))
        {
            block.Labels.Add(Label(first));
            p += first.Length;
        }
        else if (block.FirstUnlabelled == 0)
        {
            block.FirstUnlabelled = line;
        }

        return Features(p);
    }

    private string Label(ReadOnlySpan<byte> token)
    {
        if (token.Length is 0 or > LongestLabel)
        {
            throw Error(lineStart, "this line does not start with a label");
        }

        var encoding = Utf8.IsValid(token) ? Encoding.UTF8 : Encoding.Latin1;
        Span<char> letters = stackalloc char[token.Length];
        letters = letters[..encoding.GetChars(token, letters)];
        if (NumberText.IsMissingLabel(letters))
        {
            throw Error(lineStart, "the label is missing");
        }

        if (!spellings.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(letters, out string? label))
        {
            label = letters.ToString();
            spellings.Add(label);
        }

        return label;
    }

    private byte* Features(byte* p)
    {
        int count = 0;
        int previous = -1;
        bool isRising = true;
        while (true)
        {
            if (*p == ' ')
            {
                p++;
            }

            byte* after = PlainPair(p, out int index, out float value);
            if (after is null)
            {
                p = SkipBlanks(p);
                if (EndsRow(p))
                {
                    break;
                }

                var token = Token(p);
                after = p + token.Length;
                if (token.StartsWith("qid:"u8))
                {
                    p = after;
                    continue;
                }

                (index, value) = AnyPair(p, token);
            }

            if (count == indices.Length)
            {
                Grow();
            }

            indices[count] = index;
            values[count] = value;
            count++;
            isRising &= index > previous;
            previous = index;
            p = after;
        }

        AddRow(count, isRising);
        return p;
    }

    /// <summary>The slow, careful path.</summary>
    private (int Index, float Value) AnyPair(byte* at, ReadOnlySpan<byte> token)
    {
        string text = Encoding.UTF8.GetString(token);
        if (text.Split(':') is not [{ Length: > 0 } place, var number] || !place.All(char.IsAsciiDigit))
        {
            throw Error(at, $"expected INDEX:VALUE, but found {Spelling.Quote(text)}");
        }

        if (!int.TryParse(place, out int index) || index >= RowStore.MostFeatures)
        {
            throw Error(
                at,
                Invariant(
                    $"the feature index {Spelling.Quote(place)} is past the limit of {RowStore.MostFeatures - 1:N0}"
                )
            );
        }

        if (!NumberText.TryParse(number, number.Contains(',', StringComparison.Ordinal) ? ',' : '.', out double value))
        {
            string fault = NumberText.IsMissing(number)
                ? "the value is missing; leave the pair out for a zero"
                : $"{Spelling.Quote(number)} is not a number";
            throw Error(at, Invariant($"feature {index}: {fault}"));
        }

        if (!float.IsFinite((float)value))
        {
            throw Error(at, Invariant($"feature {index}: the value is infinite, or too large for single precision"));
        }

        return (index, (float)value);
    }

    private void Grow()
    {
        Array.Resize(ref indices, 2 * indices.Length);
        Array.Resize(ref values, indices.Length);
    }

    private void AddRow(int count, bool isRising)
    {
        if (!isRising)
        {
            Sort(count);
        }

        if (count > 0)
        {
            LargestIndex = Math.Max(LargestIndex, indices[count - 1]);
            UsesIndexZero |= indices[0] == 0;
        }

        // These are the bits of 0 and −0.
        bool hasZeros = MemoryMarshal.Cast<float, int>(values.AsSpan(0, count)).ContainsAny(0, int.MinValue);
        int kept = hasZeros ? DropZeros(count) : count;
        Store.Add(indices.AsSpan(0, kept), values.AsSpan(0, kept));
    }

    private void Sort(int count)
    {
        Array.Sort(indices, values, 0, count);
        for (int k = 1; k < count; k++)
        {
            if (indices[k] == indices[k - 1])
            {
                throw Error(lineStart, Invariant($"feature {indices[k]} is given twice"));
            }
        }
    }

    private int DropZeros(int count)
    {
        int kept = 0;
        for (int k = 0; k < count; k++)
        {
            if (values[k] != 0)
            {
                indices[kept] = indices[k];
                values[kept++] = values[k];
            }
        }

        return kept;
    }

    private InputException Error(byte* at, string cause) => new(path, line, (int)(at - lineStart) + 1, cause);

    /// <summary>What a block of lines held, or its first mistake.</summary>
    internal sealed class Block
    {
        public Row[] Rows { get; set; } = [];

        public List<string> Labels { get; } = [];

        public int Lines { get; set; }

        /// <summary>The first line with no label, or 0.</summary>
        public int FirstUnlabelled { get; set; }

        public InputException? Error { get; set; }
    }
}
