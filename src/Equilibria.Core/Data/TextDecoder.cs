using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;

namespace Equilibria.Data;

/// <summary>Turns a file's bytes into text with \n line ends, whichever way it was saved.</summary>
internal static class TextDecoder
{
    public static string Decode(ReadOnlySpan<byte> bytes, string path)
    {
        string text = Detect(bytes).GetString(bytes).TrimEnd('\u001A', '\0');
        // A byte-order mark also turns up inside files that were joined.
        if (text.Contains('\uFEFF', StringComparison.Ordinal)) text = text.Replace("\uFEFF", "", StringComparison.Ordinal);
        if (text.Contains('\0', StringComparison.Ordinal)) throw new InputException(path, "this is not a text file");
        if (text.Contains('\r', StringComparison.Ordinal))
            text = text.Replace("\r\r\n", "\n", StringComparison.Ordinal).Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        return Ascii.IsValid(text) ? text : Compose(text);
    }

    /// <summary>Whether the bytes are UTF-16 or UTF-32, in which ASCII is not one byte a letter.</summary>
    public static bool IsWide(ReadOnlySpan<byte> bytes) => Wide(bytes) is not null;

    /// <summary>Bytes that are no Unicode encoding are read as Windows-1252, the legacy code page that also holds Latin-1.</summary>
    private static Encoding Detect(ReadOnlySpan<byte> bytes) => Wide(bytes) ?? (Utf8.IsValid(bytes) ? Encoding.UTF8 : Legacy());

    // Not inlined, so that the code pages are loaded only for a file that needs them.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Encoding Legacy() => CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

    private static Encoding? Wide(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => null,
    };

    /// <summary>An accent typed as a mark of its own is the same name as the accented letter.</summary>
    private static string Compose(string text)
    {
        try
        {
            return text.Normalize();
        }
        catch (ArgumentException)
        {
            return text;
        }
    }
}
