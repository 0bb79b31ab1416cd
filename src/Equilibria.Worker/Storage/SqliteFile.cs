using Microsoft.Data.Sqlite;

namespace Equilibria.Worker.Storage;

/// <summary>A SQLite store as a file on a disk: its name, its lock and its space.</summary>
internal sealed class SqliteFile
{
    /// <summary>How long a write waits for another process to finish its own.</summary>
    private const int TimeoutSeconds = 30;

    /// <summary>A disk with less than this cannot be counted on to take a small job.</summary>
    private const int LeastFreeBytes = 256 << 10;

    /// <summary>
    /// SQLite's codes for read-only, a failed read or write, a full disk, and a file that will not open.
    /// </summary>
    private static readonly int[] Unwritable = [8, 10, 13, 14];

    /// <summary>The codes of a lock that another process holds, on Linux, macOS and Windows.</summary>
    private static readonly int[] LockedByAnother = [11, 35, unchecked((int)0x80070020)];

    /// <summary>
    /// The log keeps this much when it starts afresh. That is room for small writes once the disk is full, and the
    /// rest goes back to the disk.
    /// </summary>
    private static readonly Sql KeepLogSmall = new("PRAGMA journal_size_limit = 524288");

    private readonly string path;

    /// <summary>
    /// Without <paramref name="create"/>, the file must exist: a mistyped path should not look like an empty store.
    /// </summary>
    public SqliteFile(string store, bool create)
    {
        if (store == "" || Directory.Exists(store))
        {
            throw new InputException($"the store '{store}' must name a file");
        }

        if (!create && !File.Exists(store))
        {
            throw new InputException(store, "there is no job store here; name one with --store");
        }

        var file = new FileInfo(store);
        if (!Directory.Exists(file.DirectoryName))
        {
            throw new InputException(store, "there is no such folder for the store");
        }

        // Two workers that reach the file by different links must still find each other's lock.
        path = file.LinkTarget is null ? file.FullName : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
    }

    public string ConnectionString =>
        new SqliteConnectionStringBuilder { DataSource = path, DefaultTimeout = TimeoutSeconds }.ConnectionString;

    /// <summary>For reading where SQLite cannot make the two files that it keeps beside the store.</summary>
    public string FrozenConnectionString =>
        new SqliteConnectionStringBuilder
        {
            DataSource = $"file:{Uri.EscapeDataString(path)}?immutable=1",
            Mode = SqliteOpenMode.ReadOnly,
            Pooling = false,
        }.ConnectionString;

    public bool IsDiskFull
    {
        get
        {
            try
            {
                return new DriveInfo(path) is { TotalSize: > 0, AvailableFreeSpace: < LeastFreeBytes };
            }
            catch (Exception error) when (error is ArgumentException or IOException or UnauthorizedAccessException)
            {
                // Some network shares do not tell.
                return false;
            }
        }
    }

    /// <summary>Moves the log's writes into the file, so that the log uses its space again and does not grow.</summary>
    public static void ReuseLog(Session session) => session.Execute($"PRAGMA wal_checkpoint(PASSIVE)");

    public static void LimitLog(Session session) => session.Execute($"{KeepLogSmall}");

    /// <summary>
    /// Gives deleted pages back to the disk. A store that began at version 1 only reuses them, until it is rebuilt.
    /// </summary>
    public static void Shrink(Session session, bool mayRebuild)
    {
        if (mayRebuild && session.Number($"PRAGMA auto_vacuum") == 0)
        {
            session.Execute($"PRAGMA auto_vacuum = INCREMENTAL; VACUUM");
        }

        // Each row of the answer frees one page.
        session.Query($"PRAGMA incremental_vacuum", _ => true);
        ReuseLog(session);
    }

    /// <summary>Whether the error comes of not being able to write, and the file holds all without its log.</summary>
    public bool CanBeReadFrozen(SqliteException error) =>
        Unwritable.Contains(error.SqliteErrorCode) && new FileInfo(path + "-wal") is not { Exists: true, Length: > 0 };

    /// <summary>The lock of the store's one worker. The system drops it when its holder dies.</summary>
    public FileStream Own()
    {
        try
        {
            return new FileStream(path + ".lock", FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (LockedByAnother.Contains(error.HResult))
        {
            throw new InputException(
                path,
                "another worker is using this store; give that one more --slots, or use PostgreSQL for several workers"
            );
        }
    }
}
