using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;

namespace Equilibria.Data;

/// <summary>Turns a file's bytes into text with \n line ends, whichever way it was saved.</summary>
internal static class TextDecoder
{
    public static string Decode(ReadOnlySpan<byte> bytes, string path)
    {
        string text = (
            Wide(bytes)?.GetString(bytes)
            ?? (Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : Legacy(bytes, path))
        ).TrimEnd('\u001A', '\0');

        // A byte-order mark also turns up inside files that were joined.
        if (text.Contains('\uFEFF', StringComparison.Ordinal))
        {
            text = text.Replace("\uFEFF", "", StringComparison.Ordinal);
        }

        if (text.Contains('\0', StringComparison.Ordinal))
        {
            throw new InputException(path, "this is not a text file");
        }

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

    /// <summary>
    /// Bytes that are not UTF-8 are read as Windows-1252, also a stray one in a file that otherwise is. Western text
    /// has few accented letters in a row. Longer runs are Cyrillic, Chinese or another script, in a code page that
    /// nothing in the file names.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static string Legacy(ReadOnlySpan<byte> bytes, string path)
    {
        var western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;
        var mixed = new StringBuilder(bytes.Length);
        int strays = 0,
            sequences = 0,
            firstRun = -1;
        for (int i = 0, run = 0; i < bytes.Length; )
        {
            bool valid = Rune.DecodeFromUtf8(bytes[i..], out var rune, out int length) == OperationStatus.Done;
            if (valid && rune.IsAscii)
            {
                mixed.Append((char)rune.Value);
            }
            else
            {
                mixed.Append(valid ? rune.ToString() : western.GetString(bytes.Slice(i, length = 1)));
            }

            (strays, sequences, run) = (
                strays + (valid ? 0 : 1),
                sequences + (length > 1 ? 1 : 0),
                bytes[i] < 128 ? 0 : run + length
            );
            if (run >= 4 && firstRun < 0)
            {
                firstRun = i;
            }

            i += length;
        }

        return sequences >= 2 * strays ? mixed.ToString()
            : firstRun < 0 ? western.GetString(bytes)
            : throw new InputException(
                path,
                bytes[..firstRun].Count((byte)'\n') + 1,
                0,
                "this text is in a legacy code page other than Western European, and the file does not say which; save it as UTF-8"
            );
    }

    private static Encoding? Wide(ReadOnlySpan<byte> bytes) =>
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
            if (
                c is >= '\u0300' and <= '\u0328'
                && composed.Length > 0
                && Accented(c).IndexOf(composed[^1], StringComparison.Ordinal) is >= 0 and int at
                && at % 2 == 0
            )
            {
                composed[^1] = Accented(c)[at + 1];
            }
            else
            {
                composed.Append(
                    c is >= '\uFF0B' and <= '\uFF5A'
                    && (char)(c - 0xFEE0) is var narrow
                    && (char.IsAsciiLetterOrDigit(narrow) || narrow is '.' or '-' or '+')
                        ? narrow
                        : c
                );
            }
        }

        return composed.ToString();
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
