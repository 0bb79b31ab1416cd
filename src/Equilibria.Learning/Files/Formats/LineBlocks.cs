using static System.FormattableString;

namespace Equilibria.Learning.Files.Formats;

/// <summary>Deals out a stream to several threads, in numbered blocks of whole lines.</summary>
internal sealed class LineBlocks(Stream stream, string path)
{
    public const int BlockBytes = 1 << 19;
    private const int LongestLine = 1 << 28;

    private readonly Lock gate = new();

    /// <summary>The start of a line that the last block did not finish.</summary>
    private byte[] carried = [];

    private int dealt;
    private volatile bool ended;

    public void Stop() => ended = true;

    /// <summary>
    /// Fills the buffer, or a larger one, with lines that each have their end. False once there are no more.
    /// </summary>
    public bool TryNext(ref byte[] buffer, out int length, out int number)
    {
        lock (gate)
        {
            length = 0;
            number = dealt++;
            if (ended)
            {
                return false;
            }

            if (buffer.Length < 2 * carried.Length)
            {
                buffer = new byte[2 * carried.Length];
            }

            carried.CopyTo(buffer, 0);
            length = Fill(ref buffer, carried.Length);
            return true;
        }
    }

    /// <summary>A carriage return at the very end may yet have its line feed to come, so it ends no line.</summary>
    private static int AfterLastLine(ReadOnlySpan<byte> text)
    {
        int feed = text.LastIndexOf((byte)'\n');
        return 1 + (feed >= 0 ? feed : text[..^2].LastIndexOf((byte)'\r'));
    }

    private int Fill(ref byte[] buffer, int length)
    {
        while (true)
        {
            // One byte is kept for the line end that the last line may lack.
            var room = buffer.AsSpan(length..^1);
            length += stream.ReadAtLeast(room, room.Length, throwOnEndOfStream: false);
            if (length < buffer.Length - 1)
            {
                ended = true;
                buffer[length] = (byte)'\n';
                return length + 1;
            }

            int cut = AfterLastLine(buffer.AsSpan(0, length));
            if (cut > 0)
            {
                carried = buffer[cut..length];
                return cut;
            }

            if (buffer.Length >= LongestLine)
            {
                throw new InputException(path, Invariant($"a line is longer than the limit of {LongestLine >> 20} MB"));
            }

            Array.Resize(ref buffer, 2 * buffer.Length);
        }
    }
}
