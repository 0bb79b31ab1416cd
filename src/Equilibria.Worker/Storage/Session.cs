using System.Data.Common;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>
/// One connection. A statement is an interpolated string whose holes become parameters, so no value is ever part of the
/// SQL.
/// </summary>
internal sealed class Session : IDisposable
{
    private readonly DbConnection connection;
    private readonly bool isPostgres;
    private DbTransaction? transaction;

    public Session(DbConnection connection, bool isPostgres)
    {
        this.connection = connection;
        this.isPostgres = isPostgres;
        connection.Open();
    }

    /// <summary>
    /// Starts a transaction. With <paramref name="alone"/>, no other such transaction runs beside it; in SQLite none
    /// ever does.
    /// </summary>
    public Session Begin(bool alone = false)
    {
        transaction = connection.BeginTransaction();
        if (alone && isPostgres)
        {
            Execute($"SELECT pg_advisory_xact_lock({Sql.TransactionLock})");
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

    public void Dispose()
    {
        transaction?.Dispose();
        connection.Dispose();
    }

    private DbCommand Command(FormattableString statement)
    {
        var command = connection.CreateCommand();
        var names = new object[statement.ArgumentCount];
        for (int k = 0; k < names.Length; k++)
        {
            if (statement.GetArgument(k) is Sql fragment)
            {
                names[k] = fragment.Text;
                continue;
            }

            var parameter = command.CreateParameter();
            parameter.ParameterName = Invariant($"@p{k}");
            parameter.Value = statement.GetArgument(k) ?? DBNull.Value;
            names[k] = parameter.ParameterName;
            command.Parameters.Add(parameter);
        }

        command.CommandText = string.Format(null, statement.Format, names);
        command.Transaction = transaction;
        return command;
    }
}

/// <summary>A constant piece of SQL, which goes into a statement as it is.</summary>
internal sealed record Sql(string Text)
{
    /// <summary>The numbers of our advisory locks in PostgreSQL. Workers of every release must agree on them.</summary>
    public static readonly Sql TransactionLock = new("4551");

    public static readonly Sql StartLock = new("4552");
}
