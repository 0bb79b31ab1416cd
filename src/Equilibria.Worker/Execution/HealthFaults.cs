using System.Diagnostics;
using Equilibria.Worker.Storage;
using Microsoft.Extensions.Logging;

namespace Equilibria.Worker.Execution;

/// <summary>
/// What the worker cannot do just now, and why. The health check reads it. An outage is logged at its start, once a
/// minute, and at its end, however many tries fail meanwhile.
/// </summary>
internal sealed partial class HealthFaults(ILogger<HealthFaults> logger)
{
    public const string Unwritable = "the store cannot be written";

    /// <summary>
    /// Whatever fails is tried again sooner than this, so a fault that has not recurred by then is over.
    /// </summary>
    private static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(30);

    private static readonly TimeSpan BetweenReminders = TimeSpan.FromMinutes(1);

    /// <summary>A store that comes and goes must not flood the log either.</summary>
    private static readonly TimeSpan BetweenOutages = TimeSpan.FromSeconds(10);

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly OrderedDictionary<string, (string Trouble, TimeSpan Seen)> open = [];
    private TimeSpan? warnedAt;
    private bool isOutageLogged;

    /// <summary>The oldest fault that still holds; null if there is none.</summary>
    public string? Current
    {
        get
        {
            lock (gate)
            {
                foreach (var (failure, _) in open.Where(entry => clock.Elapsed - entry.Value.Seen > Lifetime).ToList())
                {
                    Clear(failure);
                }

                return open.Count > 0 ? open.GetAt(0).Value.Trouble : null;
            }
        }
    }

    /// <summary>Does something, and returns null, or else the failure with its cause.</summary>
    /// <param name="failure">What it means if the action fails. One action has one such sentence.</param>
    /// <param name="action">The action.</param>
    public string? Try(string failure, Action action)
    {
        try
        {
            action();
        }
        catch (Exception error)
        {
            return Report(failure, StoreException.CauseOf(error));
        }

        Clear(failure);
        return null;
    }

    public string Report(string failure, string cause)
    {
        string fault = $"{failure}: {cause}";
        lock (gate)
        {
            open[failure] = (fault, clock.Elapsed);
            var quiet = clock.Elapsed - warnedAt ?? TimeSpan.MaxValue;
            if (quiet >= (isOutageLogged ? BetweenReminders : BetweenOutages))
            {
                LogFault(fault);
                warnedAt = clock.Elapsed;
                isOutageLogged = true;
            }
        }

        return fault;
    }

    public void Clear(string failure)
    {
        lock (gate)
        {
            if (open.Remove(failure) && open.Count == 0 && isOutageLogged)
            {
                LogRecovery();
                isOutageLogged = false;
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "The worker is unhealthy, as {Trouble}")]
    private partial void LogFault(string trouble);

    [LoggerMessage(LogLevel.Information, "The worker is healthy again")]
    private partial void LogRecovery();
}
