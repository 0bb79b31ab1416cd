using System.Text;
using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Equilibria.Numerics;
using Microsoft.ML.Data;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>
/// A LIBSVM file. Feature i is entry i of the vector, whether the file counts from 0 or from 1, so columns never shift
/// between files. The text is read in blocks that threads parse side by side, and is never held whole.
/// </summary>
internal sealed class LibsvmFile : IParallelWork
{
    private const int BlockBytes = 1 << 19,
        LongestLine = 1 << 28;

    private readonly SortedList<int, object> results = [];
    private readonly LibsvmParser[] parsers;
    private readonly Stream stream;
    private readonly string path;
    private readonly CancellationToken cancellation;
    private byte[] carried = [];
    private int blocks;
    private bool ended;

    private LibsvmFile(Stream stream, string path, Team team, CancellationToken cancellation)
    {
        (this.stream, this.path, this.cancellation, parsers) = (
            stream,
            path,
            cancellation,
            new LibsvmParser[team.Threads]
        );
        for (int k = 0; k < parsers.Length; k++)
        {
            parsers[k] = new LibsvmParser(path);
        }

        team.Run(this, parsers.Length);
        int lines = 0;
        var labels = new List<string?>();
        foreach (object result in results.Values)
        {
            if (result is InputException error)
            {
                throw new InputException(path, lines + error.Line, error.Column, error.Cause);
            }

            var block = (LibsvmParser.Block)result;
            Store.Rows.AddRange(block.Rows);
            labels.AddRange(block.Labels);
            if (block.FirstUnlabelled > 0 && FirstUnlabelledLine == 0)
            {
                FirstUnlabelledLine = lines + block.FirstUnlabelled;
            }

            lines += block.Lines;
        }

        results.Clear();
        foreach (var parser in parsers)
        {
            Store.Keep(parser.Store);
            (Size, UsesIndexZero) = (Math.Max(Size, parser.LargestIndex + 1), UsesIndexZero || parser.UsesIndexZero);
        }

        Labels = FirstUnlabelledLine == 0 ? (string[])labels.ToArray()! : null;
    }

    public RowStore Store { get; } = new();

    /// <summary>Null unless every row has one.</summary>
    public string[]? Labels { get; }

    public int FirstUnlabelledLine { get; }

    /// <summary>The largest index, plus one.</summary>
    public int Size { get; }

    public bool UsesIndexZero { get; }

    /// <summary>Null if the file is not LIBSVM text, by its content.</summary>
    public static LibsvmFile? TryRead(FileSource files, string path, Team team, CancellationToken cancellation)
    {
        try
        {
            var head = new byte[1 << 16];
            using (var start = files.Open(path))
            {
                Array.Resize(ref head, start.ReadAtLeast(head, head.Length, throwOnEndOfStream: false));
            }

            if (
                Table.IsWorkbook(head)
                || !LooksRight(
                    TextDecoder.IsWide(head)
                        ? TextDecoder.Decode(head, path)
                        : Encoding.UTF8.GetString(head).TrimStart('\uFEFF').ReplaceLineEndings("\n")
                )
            )
            {
                return null;
            }

            using var stream = TextDecoder.IsWide(head)
                ? new MemoryStream(
                    Encoding.UTF8.GetBytes(TextDecoder.Decode(files.Read(path, Limits.TableBytes), path))
                )
                : files.Open(path);
            return new LibsvmFile(stream, path, team, cancellation);
        }
        catch (InvalidDataException error)
        {
            throw new InputException(path, $"the file is damaged ({error.Message})");
        }
    }

    /// <summary>The rows as a vector column of the given size. Features past it are left out.</summary>
    public unsafe MemoryView View(string column, int size) =>
        new MemoryView(Store.Rows.Count).AddVectors(column, size, (int number, ref VBuffer<float> value) =>
        {
            var row = Store.Rows[number];
            int count = row.Count;
            while (count > 0 && row.Index(count - 1) >= size)
            {
                count--;
            }

            var editor = VBufferEditor.Create(ref value, size, count, requireIndicesOnDense: true);
            for (int k = 0; k < count; k++)
            {
                (editor.Indices[k], editor.Values[k]) = (row.Index(k), row.Values[k]);
            }

            value = editor.Commit();
        });

    void IParallelWork.Run(int part, int worker)
    {
        var buffer = new byte[BlockBytes];
        while (NextBlock(ref buffer, out int length) is >= 0 and int number)
        {
            object result;
            try
            {
                result = parsers[part].Parse(buffer.AsSpan(0, length));
            }
            catch (InputException error)
            {
                (result, ended) = (error, true);
            }

            lock (results)
            {
                results.Add(number, result);
            }
        }
    }

    /// <summary>Most of the first lines have INDEX:VALUE as their second word, or their only one.</summary>
    private static bool LooksRight(string head)
    {
        int balance = 0;
        foreach (string line in head.Split('\n').Take(50))
        {
            string[] words = line.Split('#')[0].Split([' ', '\t', '\u00A0'], 4, StringSplitOptions.RemoveEmptyEntries);
            if (words.Length == 0 || words[0].StartsWith("//", StringComparison.Ordinal))
            {
                continue;
            }

            bool pairs =
                words.Length == 1
                    ? IsPair(words[0])
                    : IsPair(words[1]) && (words.Length == 2 || words[2].Contains(':', StringComparison.Ordinal));
            balance +=
                pairs ? 1
                : words.Length == 1 && !words[0].AsSpan().ContainsAny(",;|") ? 0
                : -1;
        }

        return balance > 0;

        static bool IsPair(string word) =>
            word.Split(':') is [{ Length: > 0 } index, var value]
            && (index == "qid" || index.All(char.IsAsciiDigit))
            && !value.Contains(';', StringComparison.Ordinal)
            && value.AsSpan().Count(',') < 2;
    }

    /// <summary>Fills the buffer with whole lines, and returns their block's number; -1 at the end.</summary>
    private int NextBlock(ref byte[] buffer, out int length)
    {
        cancellation.ThrowIfCancellationRequested();
        lock (stream)
        {
            length = carried.Length;
            if (ended)
            {
                return -1;
            }

            if (buffer.Length < 2 * length)
            {
                buffer = new byte[2 * length];
            }

            carried.CopyTo(buffer, 0);
            while (true)
            {
                length += stream.ReadAtLeast(
                    buffer.AsSpan(length, buffer.Length - length - 1),
                    buffer.Length - length - 1,
                    throwOnEndOfStream: false
                );
                if (length < buffer.Length - 1)
                {
                    (buffer[length++], ended) = ((byte)'\n', true);
                    return blocks++;
                }

                // A carriage return at the very end may yet have its line feed to come.
                int cut = buffer.AsSpan(0, length).LastIndexOf((byte)'\n') is >= 0 and int feed
                    ? feed + 1
                    : buffer.AsSpan(0, length - 2).LastIndexOf((byte)'\r') + 1;
                if (cut > 0)
                {
                    (carried, length) = (buffer[cut..length], cut);
                    return blocks++;
                }

                if (buffer.Length >= LongestLine)
                {
                    throw new InputException(
                        path,
                        Invariant($"a line is longer than the limit of {LongestLine >> 20} MB")
                    );
                }

                Array.Resize(ref buffer, 2 * buffer.Length);
            }
        }
    }
}
