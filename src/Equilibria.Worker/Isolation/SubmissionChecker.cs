using System.Net;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker.Isolation;

/// <summary>Checks the submissions that reach a worker, a few at a time and under its limits.</summary>
internal sealed class SubmissionChecker(Supervisor supervisor) : IDisposable
{
    /// <summary>Enough that one slow check holds up no other, and few enough to bound their memory.</summary>
    private const int MostAtOnce = 3;

    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(1);

    private readonly SemaphoreSlim turns = new(MostAtOnce);

    /// <exception cref="InputException">The job is refused.</exception>
    public CheckedJob Check(Submission submission, CancellationToken stop)
    {
        if (!turns.Wait(LongestWait, stop))
        {
            throw Refusal.With(HttpStatusCode.TooManyRequests, "the worker is busy checking other jobs; try again");
        }

        try
        {
            var work = new Work(submission.Kind, submission.Arguments.GetRawText())
            {
                IsCheck = true,
                Files = submission.Files ?? [],
            };
            var outcome = supervisor.Run(work, save: (_, _) => { }, stop);
            stop.ThrowIfCancellationRequested();
            return outcome.Verdict == Verdict.Done ? new(submission, outcome.Parts) : throw RefusalFor(outcome);
        }
        finally
        {
            turns.Release();
        }
    }

    public void Dispose() => turns.Dispose();

    private static InputException RefusalFor(Outcome outcome)
    {
        if (outcome.Mistake is var (cause, file, line, column))
        {
            return new(outcome.Cause, cause, file, line, column);
        }

        var status = outcome.Verdict switch
        {
            Verdict.NotStarted => HttpStatusCode.ServiceUnavailable,
            Verdict.PastLimit or Verdict.OutOfMemory => HttpStatusCode.RequestEntityTooLarge,
            _ => HttpStatusCode.UnprocessableContent,
        };
        return Refusal.With(status, $"the job could not be checked: {outcome.Cause}");
    }
}
