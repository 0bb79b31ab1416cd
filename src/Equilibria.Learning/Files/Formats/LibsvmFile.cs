using Equilibria.Data;
using Equilibria.Learning.Adapters;
using Equilibria.Learning.Training;
using Equilibria.Runtime;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Files.Formats;

/// <summary>
/// A LIBSVM file. Feature i is entry i of the vector, whether the file counts from 0 or from 1, so columns never shift
/// between files. The text is read in blocks that threads parse side by side, and is never held whole.
/// </summary>
internal sealed class LibsvmFile : IParallelWork
{
    private readonly SortedList<int, LibsvmParser.Block> parsed = [];
    private readonly LibsvmParser[] parsers;
    private readonly LineBlocks blocks;
    private readonly CancellationToken cancellation;

    private LibsvmFile(Stream stream, string path, ComputePool pool, CancellationToken cancellation)
    {
        blocks = new LineBlocks(stream, path);
        this.cancellation = cancellation;
        parsers = new LibsvmParser[pool.Threads];
        for (int k = 0; k < parsers.Length; k++)
        {
            parsers[k] = new LibsvmParser(path);
        }

        pool.Run(this, parsers.Length);
        JoinBlocks(path);
        foreach (var parser in parsers)
        {
            Store.Keep(parser.Store);
            Size = Math.Max(Size, parser.LargestIndex + 1);
            UsesIndexZero |= parser.UsesIndexZero;
        }
    }

    public RowStore Store { get; } = new();

    /// <summary>Null unless every row has one.</summary>
    public string[]? Labels { get; private set; }

    public int FirstUnlabelledLine { get; private set; }

    /// <summary>The largest index, plus one.</summary>
    public int Size { get; }

    public bool UsesIndexZero { get; }

    /// <summary>Null if the file is not LIBSVM text by its content, unless the user has said that it is.</summary>
    public static LibsvmFile? TryRead(
        FileSource files,
        string path,
        ComputePool pool,
        CancellationToken cancellation,
        bool isDeclared = false
    )
    {
        try
        {
            using var stream = LibsvmSniffer.Open(files, path, isDeclared);
            return stream is null ? null : new LibsvmFile(stream, path, pool, cancellation);
        }
        catch (InvalidDataException error)
        {
            throw new InputException(path, $"the file is damaged ({error.Message})");
        }
    }

    /// <summary>The rows as a vector column of the given size. Features past it are left out.</summary>
    public MemoryView View(string column, int size) =>
        new MemoryView(Store.Rows.Count).AddVectors(column, size, (int row, ref VBuffer<float> value) =>
            Copy(Store.Rows[row], size, ref value)
        );

    void IParallelWork.Run(int part, int worker)
    {
        var buffer = new byte[LineBlocks.BlockBytes];
        while (blocks.TryNext(ref buffer, out int length, out int number))
        {
            cancellation.ThrowIfCancellationRequested();
            var block = parsers[part].Parse(buffer.AsSpan(0, length));
            if (block.Error is not null)
            {
                blocks.Stop();
            }

            lock (parsed)
            {
                parsed.Add(number, block);
            }
        }
    }

    private static void Copy(Row row, int size, ref VBuffer<float> value)
    {
        int count = row.Count;
        while (count > 0 && row.Index(count - 1) >= size)
        {
            count--;
        }

        var editor = VBufferEditor.Create(ref value, size, count, requireIndicesOnDense: true);
        row.AsSpan()[..count].CopyTo(editor.Values);
        for (int k = 0; k < count; k++)
        {
            editor.Indices[k] = row.Index(k);
        }

        value = editor.Commit();
    }

    /// <summary>Only now are the blocks' line numbers known, and which of their errors comes first.</summary>
    private void JoinBlocks(string path)
    {
        int linesBefore = 0;
        int rows = parsed.Values.Sum(block => block.Rows.Length);
        var labels = new List<string>(rows);
        Store.Rows.Capacity = rows;
        foreach (var block in parsed.Values)
        {
            if (block.Error is { } error)
            {
                throw new InputException(path, linesBefore + error.Line, error.Column, error.Cause);
            }

            Store.Rows.AddRange(block.Rows);
            labels.AddRange(block.Labels);
            if (block.FirstUnlabelled > 0 && FirstUnlabelledLine == 0)
            {
                FirstUnlabelledLine = linesBefore + block.FirstUnlabelled;
            }

            linesBefore += block.Lines;
        }

        parsed.Clear();
        Labels = FirstUnlabelledLine == 0 ? [.. labels] : null;
    }
}
