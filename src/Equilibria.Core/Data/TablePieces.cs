using System.Buffers;
using System.Text;
using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>
/// A table with a header, read piece by piece as often as needed, in memory that does not grow with its rows. The first
/// piece decides its layout. A workbook is one piece.
/// </summary>
internal sealed class TablePieces(FileSource files, string path) : IDisposable
{
    private const int PieceBytes = 1 << 19;
    private const int LongestRow = 1 << 26;
    private const int SignatureBytes = 4;

    private static readonly SearchValues<byte> BeforeCell = SearchValues.Create(",;|\t \r\n"u8);

    private readonly Stream stored = files.OpenStored(path);

    /// <summary>One reading at a time.</summary>
    public IEnumerable<Table> Read()
    {
        byte[] signature = new byte[SignatureBytes];
        Fill(FileSource.Unpacked(stored, leavesOpen: true), signature);
        var stream = FileSource.Unpacked(stored, leavesOpen: true);
        if (Table.IsWorkbook(signature))
        {
            return [Table.Parse(FileSource.ReadAll(stream, path, Limits.TableBytes), path, Header.Required)];
        }

        return Pieces(
            TextDecoder.Wide(signature) is { } wide
                ? Encoding.CreateTranscodingStream(stream, wide, Encoding.UTF8, leaveOpen: true)
                : stream
        );
    }

    public void Dispose() => stored.Dispose();

    /// <summary>
    /// Where the last whole row ends; 0 if none does. A line end within quotes ends none, and nor does a last carriage
    /// return, whose line feed may follow.
    /// </summary>
    private static int EndOfRows(ReadOnlySpan<byte> text)
    {
        int end = 0;
        bool isQuoted = false;
        int closedAt = -1;
        for (int i = 0; i < text.Length - 1; i++)
        {
            if (text[i] == '"')
            {
                bool opens = !isQuoted && (i == closedAt + 1 || BeforeCell.Contains(text[i - 1]));
                closedAt = isQuoted ? i : closedAt;
                isQuoted = opens;
            }
            else if (!isQuoted && text[i] is (byte)'\n' or (byte)'\r' && text[i + 1] is not ((byte)'\n' or (byte)'\r'))
            {
                end = i + 1;
            }
        }

        return end;
    }

    private IEnumerable<Table> Pieces(Stream stream)
    {
        byte[] buffer = new byte[PieceBytes];
        Table? table = null;
        int lines = 0;
        int length = 0;
        for (bool isLast = false; !isLast; )
        {
            length += Fill(stream, buffer.AsSpan(length));
            isLast = length < buffer.Length;
            int end = isLast ? length : EndOfRows(buffer);
            if (end == 0 && !isLast)
            {
                Array.Resize(ref buffer, buffer.Length < LongestRow ? 2 * buffer.Length : throw TooLong(lines + 1));
                continue;
            }

            string text = TextDecoder.Decode(buffer.AsSpan(0, end), path, toleratesForeign: false);
            table = table?.Continued(text, lines) ?? Table.OfText(text, path, Header.Required);
            lines += text.AsSpan().Count('\n');
            length -= end;
            buffer.AsSpan(end, length).CopyTo(buffer);
            yield return table;
        }
    }

    private InputException TooLong(int line) =>
        new(
            path,
            line,
            0,
            Invariant($"this row is longer than the limit of {LongestRow >> 20} MB; is a quote never closed?")
        );

    private int Fill(Stream stream, Span<byte> room)
    {
        try
        {
            return stream.ReadAtLeast(room, room.Length, throwOnEndOfStream: false);
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            throw FileSource.Damaged(path, error);
        }
    }
}
