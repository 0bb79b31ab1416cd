using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>
/// Writes a file whole or not at all, so that a failure leaves an earlier file of that name as it was.
/// </summary>
internal static class OutputFile
{
    /// <summary>
    /// Refuses a path that cannot be written, or that is one of the inputs, before any work is spent.
    /// </summary>
    public static void Check(string? path, params ReadOnlySpan<string?> others)
    {
        if (path is null)
        {
            return;
        }

        if (path == "" || Directory.Exists(path))
        {
            throw new InputException($"the output '{path}' must name a file");
        }

        string full = Path.GetFullPath(path);
        if (!Directory.Exists(Path.GetDirectoryName(full)))
        {
            throw new InputException(path, "there is no such folder to write into");
        }

        foreach (string? other in others)
        {
            if (other is { Length: > 0 } && Path.GetFullPath(other) == full)
            {
                throw new InputException(path, "this would overwrite another of the command's files");
            }
        }
    }

    public static void Write(string path, Action<Stream> write)
    {
        // A device or a pipe cannot be replaced, and has nothing to lose.
        bool isDevice =
            path.StartsWith("/dev/", StringComparison.Ordinal)
            && !path.StartsWith("/dev/shm/", StringComparison.Ordinal);
        if (isDevice)
        {
            using var device = File.OpenWrite(path);
            write(device);
            return;
        }

        string target = new FileInfo(path).LinkTarget is null
            ? path
            : File.ResolveLinkTarget(path, returnFinalTarget: true)!.FullName;
        string draft = Invariant($"{target}.{Environment.ProcessId}.tmp");
        try
        {
            using (var stream = File.Create(draft))
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(draft, target, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException(path, $"the file cannot be written ({error.Message})");
        }
        finally
        {
            if (File.Exists(draft))
            {
                File.Delete(draft);
            }
        }
    }
}
