using System.IO.Compression;
using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Where a request's files come from: the disk, or the files that came with a job.</summary>
internal abstract class FileSource
{
    /// <summary>A stream of unknown length is read in pieces that stay off the large-object heap.</summary>
    private const int PieceBytes = 1 << 16;

    public static FileSource Disk { get; } = new DiskSource();

    /// <summary>A name's extension in capitals, not counting that of gzip.</summary>
    public static string ExtensionOf(string path) =>
        Path.GetExtension(path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? path[..^".gz".Length] : path)
            .ToUpperInvariant();

    public static byte[] ReadAll(Stream stream, string path, int limit)
    {
        try
        {
            return stream.CanSeek ? ReadKnownLength(stream, path, limit) : ReadUnknownLength(stream, path, limit);
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            throw Damaged(path, error);
        }
    }

    public static InputException Damaged(string path, Exception error) =>
        new(path, $"the file is damaged or cannot be read ({error.Message})");

    /// <summary>A stored file from its start. Unless it is gzipped, that is the same stream.</summary>
    public static Stream Unpacked(Stream stored, bool leavesOpen)
    {
        stored.Position = 0;
        bool isGzipped = stored.ReadByte() == 0x1F && stored.ReadByte() == 0x8B;
        stored.Position = 0;
        return isGzipped ? new GZipStream(stored, CompressionMode.Decompress, leavesOpen) : stored;
    }

    /// <summary>The file's bytes as stored, or an <see cref="InputException"/>.</summary>
    public abstract Stream OpenStored(string path);

    /// <summary>The name of a file that <paramref name="owner"/> refers to by a relative path.</summary>
    public virtual string Resolve(string owner, string path) =>
        Path.Combine(Path.GetDirectoryName(owner) ?? "", path.Replace('\\', '/'));

    /// <summary>The file's content, unpacked if it is gzipped.</summary>
    public Stream Open(string path) => Unpacked(OpenStored(path), leavesOpen: false);

    public byte[] Read(string path, int limit)
    {
        using var stream = Open(path);
        return ReadAll(stream, path, limit);
    }

    /// <summary>Whether the file can be opened.</summary>
    public bool Exists(string path)
    {
        try
        {
            OpenStored(path).Dispose();
            return true;
        }
        catch (InputException)
        {
            return false;
        }
    }

    private static byte[] ReadKnownLength(Stream stream, string path, int limit)
    {
        RequireWithin(limit, stream.Length, path);
        var bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return bytes;
    }

    private static byte[] ReadUnknownLength(Stream stream, string path, int limit)
    {
        var pieces = new List<ArraySegment<byte>>();
        int total = 0;
        do
        {
            RequireWithin(limit, total, path);
            var piece = new byte[PieceBytes];
            pieces.Add(new(piece, 0, stream.ReadAtLeast(piece, PieceBytes, throwOnEndOfStream: false)));
            total += pieces[^1].Count;
        } while (pieces[^1].Count == PieceBytes);
        var whole = new byte[total];
        for (int k = 0; k < pieces.Count; k++)
        {
            pieces[k].CopyTo(whole, k * PieceBytes);
        }

        return whole;
    }

    private static void RequireWithin(int limit, long bytes, string path)
    {
        if (bytes > limit)
        {
            throw new InputException(path, Invariant($"the file is larger than the limit of {limit >> 20} MB"));
        }
    }

    private sealed class DiskSource : FileSource
    {
        public override Stream OpenStored(string path)
        {
            try
            {
                var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
                if (stream.CanSeek)
                {
                    return stream;
                }

                // A pipe can be read only once.
                using (stream)
                {
                    return new MemoryStream(ReadAll(stream, path, Limits.TableBytes));
                }
            }
            catch (Exception error)
                when (error is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
            {
                throw new InputException(path, "there is no such file");
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                throw new InputException(
                    path,
                    Directory.Exists(path)
                        ? "this is a folder, not a file"
                        : $"the file cannot be read ({error.Message})"
                );
            }
        }
    }
}
