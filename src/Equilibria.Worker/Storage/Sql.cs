namespace Equilibria.Worker.Storage;

/// <summary>A constant piece of SQL, which goes into a statement as it is.</summary>
internal sealed record Sql(string Text)
{
    /// <summary>The number of our advisory lock in PostgreSQL. Every release must agree on it.</summary>
    public static readonly Sql TransactionLock = new("4551");

    public static readonly Sql Unfinished = new("state IN ('queued', 'running')");
}
