using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;

namespace Equilibria.Data;

/// <summary>Turns a file's bytes into text with \n line ends, whichever way it was saved.</summary>
internal static class TextDecoder
{
    /// <summary>Stands for each byte of an unknown code page, where those are tolerated.</summary>
    public const char Illegible = '\uFFFD';

    public const string Foreign =
        "this text is in a legacy code page other than Western European, and the file does not say which; "
        + "name it with --encoding, or save the file as UTF-8";

    /// <summary>Western text has fewer accented letters in a row than this.</summary>
    private const int ForeignRun = 4;

    /// <summary>How far the full-width forms lie from ASCII.</summary>
    private const int FullWidthOffset = 0xFEE0;

    private const char DosEndOfFile = '\u001A';

    public static string Decode(ReadOnlySpan<byte> bytes, string path, bool toleratesForeign = false)
    {
        string text = Characters(bytes, path, toleratesForeign).TrimEnd(DosEndOfFile, '\0');
        if (text.Contains('\0', StringComparison.Ordinal))
        {
            throw new InputException(path, "this is not a text file");
        }

        // A byte-order mark also turns up inside files that were joined.
        text = text.Replace("\uFEFF", "", StringComparison.Ordinal);
        if (text.Contains('\r', StringComparison.Ordinal))
        {
            text = text.Replace("\r\r\n", "\n", StringComparison.Ordinal)
                .Replace("\r\n", "\n", StringComparison.Ordinal)
                .Replace('\r', '\n');
        }

        return Ascii.IsValid(text) ? text : Compose(text);
    }

    /// <summary>Whether the bytes are UTF-16 or UTF-32, in which ASCII is not one byte a letter.</summary>
    public static bool IsWide(ReadOnlySpan<byte> bytes) => Wide(bytes) is not null;

    private static string Characters(ReadOnlySpan<byte> bytes, string path, bool toleratesForeign)
    {
        if (Wide(bytes) is { } wide)
        {
            return wide.GetString(bytes);
        }

        return Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : Legacy(bytes, path, toleratesForeign);
    }

    /// <summary>
    /// Bytes that are not UTF-8 are read as Windows-1252, also a stray one in a file that otherwise is. Long runs of
    /// them are Cyrillic, Chinese or another script, in a code page that nothing in the file names.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static string Legacy(ReadOnlySpan<byte> bytes, string path, bool toleratesForeign)
    {
        var western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;
        var mixed = new StringBuilder(bytes.Length);
        int strays = 0;
        int sequences = 0;
        int run = 0;
        int firstForeignRun = -1;
        for (int i = 0; i < bytes.Length; )
        {
            if (Rune.DecodeFromUtf8(bytes[i..], out var rune, out int length) != OperationStatus.Done)
            {
                length = 1;
                strays++;
                mixed.Append(western.GetString(bytes.Slice(i, 1)));
            }
            else if (rune.IsAscii)
            {
                mixed.Append((char)rune.Value);
            }
            else
            {
                sequences++;
                mixed.Append(rune.ToString());
            }

            run = Ascii.IsValid(bytes[i]) ? 0 : run + length;
            if (run >= ForeignRun && firstForeignRun < 0)
            {
                firstForeignRun = i;
            }

            i += length;
        }

        bool isMostlyUtf8 = sequences >= 2 * strays;
        if (isMostlyUtf8)
        {
            return mixed.ToString();
        }

        if (firstForeignRun < 0)
        {
            return western.GetString(bytes);
        }

        if (toleratesForeign)
        {
            return new string(Array.ConvertAll(bytes.ToArray(), code => Ascii.IsValid(code) ? (char)code : Illegible));
        }

        int line = bytes[..firstForeignRun].Count((byte)'\n') + 1;
        throw new InputException(path, line, 0, Foreign);
    }

    /// <summary>Their encoding if they are; else null.</summary>
    public static Encoding? Wide(ReadOnlySpan<byte> bytes) =>
        bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };

    /// <summary>
    /// Joins a European letter and an accent that was typed as a mark of its own, and narrows full-width letters and
    /// digits. The runtime's own normalization depends on the machine's ICU, which the command does without.
    /// </summary>
    private static string Compose(string text)
    {
        var composed = new StringBuilder(text.Length);
        foreach (char c in text)
        {
            string pairs = composed.Length > 0 ? Accented(c) : "";
            int at = pairs == "" ? -1 : pairs.IndexOf(composed[^1], StringComparison.Ordinal);
            bool followsPlainLetter = at >= 0 && at % 2 == 0;
            if (followsPlainLetter)
            {
                composed[^1] = pairs[at + 1];
            }
            else
            {
                composed.Append(Narrow(c));
            }
        }

        return composed.ToString();
    }

    private static char Narrow(char c)
    {
        if (c < FullWidthOffset)
        {
            return c;
        }

        char narrow = (char)(c - FullWidthOffset);
        return char.IsAsciiLetterOrDigit(narrow) || narrow is '.' or '-' or '+' ? narrow : c;
    }

    /// <summary>Pairs of a plain letter and the same with the mark.</summary>
    private static string Accented(char mark) =>
        mark switch
        {
            '\u0300' => "aàeèiìoòuùAÀEÈIÌOÒUÙ",
            '\u0301' => "aácćeéiílĺnńoórŕsśuúyýzźAÁCĆEÉIÍLĹNŃOÓRŔSŚUÚYÝZŹ",
            '\u0302' => "aâcĉeêgĝhĥiîjĵoôsŝuûwŵyŷAÂCĈEÊGĜHĤIÎJĴOÔSŜUÛWŴYŶ",
            '\u0303' => "aãiĩnñoõuũAÃIĨNÑOÕUŨ",
            '\u0304' => "aāeēiīoōuūAĀEĒIĪOŌUŪ",
            '\u0306' => "aăeĕgğiĭoŏuŭAĂEĔGĞIĬOŎUŬийИЙ",
            '\u0307' => "cċeėgġzżCĊEĖGĠIİZŻ",
            '\u0308' => "aäeëiïoöuüyÿAÄEËIÏOÖUÜYŸеёЕЁ",
            '\u030A' => "aåuůAÅUŮ",
            '\u030B' => "oőuűOŐUŰ",
            '\u030C' => "cčdďeělľnňrřsštťzžCČDĎEĚLĽNŇRŘSŠTŤZŽ",
            '\u0327' => "cçgģkķlļnņrŗsştţCÇGĢKĶLĻNŅRŖSŞTŢ",
            '\u0328' => "aąeęiįuųAĄEĘIĮUŲ",
            _ => "",
        };
}
