using Equilibria.Worker.Storage;
using Microsoft.Extensions.Logging;

namespace Equilibria.Worker.Execution;

/// <summary>
/// Deletes the jobs that ended longer ago than the retention period. A job must be that old in two rounds running, so
/// a clock that is wrong for less than the time between rounds costs none.
/// </summary>
internal sealed partial class Retention(Database database, JobStore store, TimeSpan period, ILogger<Retention> logger)
{
    private static readonly TimeSpan Rarest = TimeSpan.FromHours(1);

    private HashSet<string> oldBefore = [];

    public TimeSpan BetweenRounds => period / 2 < Rarest ? period / 2 : Rarest;

    public void Sweep()
    {
        var old = store.EndedBefore(period);
        int deleted = 0;
        foreach (string id in old.Where(oldBefore.Contains))
        {
            if (store.Delete(id))
            {
                deleted++;
            }
        }
        oldBefore = [.. old];
        if (deleted > 0)
        {
            LogDeleted(deleted, period);
            database.Shrink(mayRebuild: true);
        }
    }

    [LoggerMessage(LogLevel.Information, "Deleted {Count} jobs that ended more than {Period} ago")]
    private partial void LogDeleted(int count, TimeSpan period);
}
