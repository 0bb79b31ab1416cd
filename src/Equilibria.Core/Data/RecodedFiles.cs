using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Equilibria.Data;

/// <summary>
/// Files of which any that is not Unicode is in one known code page. They come out as UTF-8, so nothing that reads
/// them, here or on a worker, needs to know.
/// </summary>
internal sealed class RecodedFiles(FileSource files, Encoding encoding) : FileSource
{
    /// <summary>By a name such as "windows-1251" or "shift_jis", or by a number with or without "cp".</summary>
    public static Encoding Named(string name)
    {
        string digits = name.StartsWith("cp", StringComparison.OrdinalIgnoreCase) ? name[2..] : name;
        bool isNumber = int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int page);
        var provider = CodePagesEncodingProvider.Instance;
        try
        {
            return isNumber
                ? provider.GetEncoding(page) ?? Encoding.GetEncoding(page)
                : provider.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new InputException($"there is no encoding '{name}'; give a name such as windows-1251 or shift_jis");
        }
    }

    public override string Resolve(string owner, string path) => files.Resolve(owner, path);

    public override Stream OpenStored(string path)
    {
        byte[] bytes = files.Read(path, Limits.TableBytes);
        bool needsNothing = Table.IsWorkbook(bytes) || TextDecoder.IsWide(bytes) || Utf8.IsValid(bytes);
        return new MemoryStream(needsNothing ? bytes : Recode(bytes, path));
    }

    private byte[] Recode(byte[] bytes, string path)
    {
        var strict = (Encoding)encoding.Clone();
        strict.DecoderFallback = DecoderFallback.ExceptionFallback;
        try
        {
            return Encoding.UTF8.GetBytes(strict.GetString(bytes));
        }
        catch (DecoderFallbackException error)
        {
            int line = bytes.AsSpan(0, Math.Clamp(error.Index, 0, bytes.Length)).Count((byte)'\n') + 1;
            throw new InputException(path, line, 0, $"this text is not in the encoding {encoding.WebName}");
        }
    }
}
