using System.Text;
using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Cli.Presentation;

/// <summary>
/// Results go to standard output, as UTF-8 whatever the locale; everything else goes to standard error.
/// </summary>
internal static class Output
{
    public static void Text(Action<TextWriter> write)
    {
        using var writer = new StreamWriter(Console.OpenStandardOutput(), new UTF8Encoding(false), bufferSize: 1 << 14)
        {
            NewLine = "\n",
        };
        write(writer);
    }

    public static void Json(Action<Stream> write)
    {
        using var stream = Console.OpenStandardOutput();
        write(stream);
        stream.WriteByte((byte)'\n');
    }

    public static void Record<T>(T value) => Json(stream => JsonSerializer.Serialize(stream, value, Data.Json.Records));

    public static void ToFile(string path, Action<TextWriter> write)
    {
        using var text = new StringWriter { NewLine = "\n" };
        write(text);
        string content = text.ToString();
        bool isPage = content.StartsWith('<');
        ToFile(path, needsMark: !isPage && !Ascii.IsValid(content), writer => writer.Write(content));
    }

    /// <summary>
    /// Excel takes a CSV file for UTF-8 only if it has a byte-order mark, which trips other programs. So only a file
    /// that needs one gets one.
    /// </summary>
    public static void ToFile(string path, bool needsMark, Action<TextWriter> write) => OutputFile.Write(path, stream =>
        {
            using var writer = new StreamWriter(
                stream,
                new UTF8Encoding(needsMark),
                bufferSize: 1 << 14,
                leaveOpen: true
            )
            {
                NewLine = "\n",
            };
            write(writer);
        });

    public static void Warnings(IReadOnlyList<string> warnings)
    {
        foreach (string warning in warnings)
        {
            Console.Error.WriteLine($"warning: {warning}");
        }
    }

    public static void Notes(string status, string? message, IReadOnlyList<string> warnings)
    {
        Warnings(warnings);

        if (message is not null)
        {
            Console.Error.WriteLine($"{status}: {message}");
        }
    }
}
