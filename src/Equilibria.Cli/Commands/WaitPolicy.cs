using System.Data.Common;
using System.Diagnostics;
using Equilibria.Cli.Presentation;
using Equilibria.Worker.Http;

namespace Equilibria.Cli.Commands;

/// <summary>A job outlives a restart of its store, its worker or a proxy, so a wait for it does too.</summary>
internal sealed class WaitPolicy(bool waits)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    private static readonly TimeSpan LongestAbsence = TimeSpan.FromMinutes(2);

    private bool hasAnswered;

    public static void Pause(CancellationToken interrupt)
    {
        interrupt.WaitHandle.WaitOne(PollInterval);
        interrupt.ThrowIfCancellationRequested();
    }

    public T With<T>(Func<T> ask, CancellationToken interrupt = default)
    {
        var absence = Stopwatch.StartNew();
        for (bool isFirstTry = true; ; isFirstTry = false)
        {
            try
            {
                var answer = ask();
                hasAnswered = true;
                return answer;
            }
            catch (Exception error) when (waits && MayPass(error) && absence.Elapsed < LongestAbsence)
            {
                Output.Warnings(isFirstTry ? [$"{error.Message}; still waiting"] : []);
                Pause(interrupt);
            }
        }
    }

    /// <summary>Where nothing has ever answered, the address is more likely wrong.</summary>
    private bool MayPass(Exception error)
    {
        bool isUnreachable = error is DbException or IOException;
        return error is ServerAwayException || (hasAnswered && isUnreachable);
    }
}
