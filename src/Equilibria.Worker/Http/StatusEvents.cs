using System.Data.Common;
using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Worker.Http;

/// <summary>A job's status as server-sent events.</summary>
internal static class StatusEvents
{
    /// <summary>An unchanged status is repeated this often, so that proxies keep the connection.</summary>
    private const int PollsBetweenRepeats = 60;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(250);

    public static async IAsyncEnumerable<SseItem<string>> Follow(
        LocalJobs jobs,
        JobStatus status,
        CancellationToken stopping,
        [EnumeratorCancellation] CancellationToken aborted
    )
    {
        JobStatus? sent = null;
        for (int poll = 0; !stopping.IsCancellationRequested && !aborted.IsCancellationRequested; poll++)
        {
            if (status != sent || poll % PollsBetweenRepeats == 0)
            {
                sent = status;
                yield return new(JsonSerializer.Serialize(status, Json.CompactRecords), "status");
            }

            if (status.HasEnded)
            {
                break;
            }

            await Task.Delay(Poll, CancellationToken.None);
            try
            {
                status = jobs.Status(status.Id);
            }
            catch (Exception error) when (error is InputException or DbException)
            {
                break;
            }
        }
    }
}
