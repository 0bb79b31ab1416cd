using System.Runtime.ExceptionServices;

namespace Equilibria.Numerics;

/// <summary>Work that is cut into parts which may run in any order.</summary>
internal interface IParallelWork
{
    /// <summary>Does one part. No two running calls have the same <paramref name="worker"/>.</summary>
    void Run(int part, int worker);
}

/// <summary>
/// Runs the parts of a piece of work on the calling thread and on pool threads, without allocating. One caller at a
/// time.
/// </summary>
internal sealed class Team(int threads) : IThreadPoolWorkItem
{
    private const long Lingering = 2000;

    private readonly int[] seats = new int[threads];
    private IParallelWork? work;
    private ExceptionDispatchInfo? failure;
    private int unclaimed,
        unfinished,
        helpers;

    public int Threads => threads;

    public void Run(IParallelWork job, int parts)
    {
        if (threads == 1 || parts == 1)
        {
            for (int part = 0; part < parts; part++)
            {
                job.Run(part, 0);
            }

            return;
        }

        (work, failure, unfinished) = (job, null, parts);
        Interlocked.Exchange(ref unclaimed, parts);
        while (Volatile.Read(ref helpers) < Math.Min(threads, parts) - 1)
        {
            Interlocked.Increment(ref helpers);
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }

        while (TryPart(0)) { }

        for (var spin = default(SpinWait); Volatile.Read(ref unfinished) > 0; )
        {
            spin.SpinOnce(spin.Count > 5000 ? 0 : -1);
        }

        work = null;
        failure?.Throw();
    }

    void IThreadPoolWorkItem.Execute()
    {
        int seat = 1;
        while (Interlocked.CompareExchange(ref seats[seat], 1, 0) != 0)
        {
            seat = seat % (threads - 1) + 1;
        }

        // Work comes in quick bursts, and waking a pool thread costs more than a short wait for the next one.
        for (int idle = 0; idle < Lingering; idle++)
        {
            if (TryPart(seat))
            {
                idle = 0;
            }
            else
            {
                Thread.SpinWait(4);
            }
        }

        Volatile.Write(ref seats[seat], 0);
        Interlocked.Decrement(ref helpers);
    }

    private bool TryPart(int worker)
    {
        int left = Volatile.Read(ref unclaimed);
        if (left == 0)
        {
            return false;
        }

        if (Interlocked.CompareExchange(ref unclaimed, left - 1, left) != left)
        {
            return true;
        }

        try
        {
            if (failure is null)
            {
                work!.Run(left - 1, worker);
            }
        }
        catch (Exception error)
        {
            failure ??= ExceptionDispatchInfo.Capture(error);
        }

        Interlocked.Decrement(ref unfinished);
        return true;
    }
}
