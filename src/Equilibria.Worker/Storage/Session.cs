using System.Data.Common;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// One connection. A statement is an interpolated string whose holes become parameters, so no value is ever part of the
/// SQL. Every statement has a time limit.
/// </summary>
internal sealed class Session : IDisposable
{
    /// <summary>The limit of a statement that moves or deletes large values, or waits for one that does.</summary>
    private const int BulkSeconds = 60;

    /// <summary>A statement gets a second more for each so many bytes that it sends.</summary>
    private const int BytesPerSecond = 2 << 20;

    /// <summary>A worker that is paused inside a transaction would otherwise hold its locks while it sleeps.</summary>
    private static readonly Sql IdleLimit = new("SET LOCAL idle_in_transaction_session_timeout = 5000");

    private readonly DbConnection connection;
    private DbTransaction? transaction;
    private Func<int, int> limit = seconds => seconds;

    public Session(DbConnection connection, bool isPostgres)
    {
        this.connection = connection;
        IsPostgres = isPostgres;
        try
        {
            connection.Open();
        }
        catch (Exception error) when (error is System.Net.Sockets.SocketException or TimeoutException or IOException)
        {
            throw new StoreException(error.Message);
        }
    }

    public bool IsPostgres { get; }

    /// <summary>The schema's version, which is an earlier release's only in a session for reading.</summary>
    public int Version { get; set; } = Schema.Version;

    /// <summary>The store's own time in Unix milliseconds, so that no two machines' clocks are compared.</summary>
    public Sql Now =>
        new(
            IsPostgres
                ? "CAST(1000 * EXTRACT(EPOCH FROM statement_timestamp()) AS BIGINT)"
                : "CAST(1000 * unixepoch('subsec') AS INTEGER)"
        );

    public Session InBulk()
    {
        limit = seconds => Math.Max(seconds, BulkSeconds);
        return this;
    }

    public Session Within(TimeSpan time)
    {
        limit = _ => (int)Math.Ceiling(time.TotalSeconds);
        return this;
    }

    /// <summary>
    /// Starts a transaction. With <paramref name="alone"/>, no other such transaction runs beside it; in SQLite none
    /// ever does.
    /// </summary>
    public Session Begin(bool alone = false)
    {
        transaction = connection.BeginTransaction();
        if (IsPostgres && alone)
        {
            Execute($"{IdleLimit}; SELECT pg_advisory_xact_lock({Sql.TransactionLock})");
        }
        else if (IsPostgres)
        {
            Execute($"{IdleLimit}");
        }

        return this;
    }

    public void Commit() => transaction!.Commit();

    public int Execute(FormattableString statement)
    {
        using var command = Command(statement);
        return command.ExecuteNonQuery();
    }

    public List<T> Query<T>(FormattableString statement, Func<DbDataReader, T> read)
    {
        using var command = Command(statement);
        using var reader = command.ExecuteReader();
        var rows = new List<T>();
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    /// <summary>The first value of the first row; 0 if there is none, or it is null.</summary>
    public long Number(FormattableString statement) =>
        Query(statement, row => row.IsDBNull(0) ? 0 : row.GetInt64(0)).FirstOrDefault();

    public void Dispose()
    {
        try
        {
            transaction?.Dispose();
        }
        finally
        {
            connection.Dispose();
        }
    }

    private DbCommand Command(FormattableString statement)
    {
        var command = connection.CreateCommand();
        command.CommandText = Bind(statement, command);
        command.Transaction = transaction;
        long bytes = command.Parameters.Cast<DbParameter>().Sum(part => (part.Value as byte[])?.LongLength ?? 0);
        command.CommandTimeout = limit(command.CommandTimeout) + (int)(bytes / BytesPerSecond);
        return command;
    }

    /// <summary>The statement's text. A hole may also hold a piece of SQL, or another statement.</summary>
    private static string Bind(FormattableString statement, DbCommand command)
    {
        object[] holes = Array.ConvertAll(statement.GetArguments(), argument => argument switch
            {
                Sql piece => piece.Text,
                FormattableString inner => Bind(inner, command),
                _ => Parameter(argument, command),
            });
        return string.Format(null, statement.Format, holes);
    }

    private static string Parameter(object? value, DbCommand command)
    {
        var parameter = command.CreateParameter();
        parameter.ParameterName = Invariant($"@p{command.Parameters.Count}");
        parameter.Value = value ?? DBNull.Value;
        command.Parameters.Add(parameter);
        return parameter.ParameterName;
    }
}
