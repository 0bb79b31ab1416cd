using System.IO.Compression;
using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Where a request's files come from: the disk, or the files that came with a job.</summary>
internal abstract class FileSource
{
    public static FileSource Disk { get; } = new DiskSource();

    /// <summary>The file's bytes as stored, or an <see cref="InputException"/>.</summary>
    public abstract Stream OpenStored(string path);

    /// <summary>The name of a file that <paramref name="owner"/> refers to by a relative path.</summary>
    public virtual string Resolve(string owner, string path) =>
        Path.Combine(Path.GetDirectoryName(owner) ?? "", path.Replace('\\', '/'));

    /// <summary>The file's content, unpacked if it is gzipped.</summary>
    public Stream Open(string path)
    {
        var stream = OpenStored(path);
        bool packed = stream.ReadByte() == 0x1F && stream.ReadByte() == 0x8B;
        stream.Position = 0;
        return packed ? new GZipStream(stream, CompressionMode.Decompress) : stream;
    }

    public byte[] Read(string path, int limit)
    {
        using var stream = Open(path);
        return ReadAll(stream, path, limit);
    }

    public static byte[] ReadAll(Stream stream, string path, int limit)
    {
        try
        {
            if (stream.CanSeek)
            {
                var bytes = stream.Length <= limit ? new byte[stream.Length] : throw TooLarge();
                stream.ReadExactly(bytes);
                return bytes;
            }

            var pieces = new List<byte[]>();
            int total = 0;
            for (int count = 1 << 16; count == 1 << 16; total += count)
            {
                if (total > limit)
                {
                    throw TooLarge();
                }

                pieces.Add(new byte[1 << 16]);
                count = stream.ReadAtLeast(pieces[^1], 1 << 16, throwOnEndOfStream: false);
            }

            var whole = new byte[total];
            for (int k = 0; k < pieces.Count; k++)
            {
                pieces[k].AsSpan(0, Math.Min(1 << 16, total - (k << 16))).CopyTo(whole.AsSpan(k << 16));
            }

            return whole;
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            throw new InputException(path, $"the file is damaged or cannot be read ({error.Message})");
        }

        InputException TooLarge() => new(path, Invariant($"the file is larger than the limit of {limit >> 20} MB"));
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

                using (stream)
                {
                    return new MemoryStream(ReadAll(stream, path, Limits.TableBytes));
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
            {
                throw new InputException(
                    path,
                    error is FileNotFoundException or DirectoryNotFoundException or ArgumentException
                            ? "there is no such file"
                        : Directory.Exists(path) ? "this is a folder, not a file"
                        : $"the file cannot be read ({error.Message})"
                );
            }
        }
    }
}
