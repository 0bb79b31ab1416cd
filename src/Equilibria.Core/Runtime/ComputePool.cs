using System.Runtime.ExceptionServices;

namespace Equilibria.Runtime;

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
internal sealed class ComputePool(int threads) : IThreadPoolWorkItem
{
    /// <summary>
    /// Work comes in quick bursts, and waking a pool thread costs more than this many short spins of waiting for the
    /// next one.
    /// </summary>
    private const int LingeringSpins = 2000;

    /// <summary>
    /// The caller never sleeps while it waits for a part of ordinary length, since a sleep takes a millisecond.
    /// </summary>
    private const int SpinsBeforeSleeping = 5000;

    private const int MostThreads = 256;

    /// <summary>1 for each worker number that a pool thread holds. Number 0 is the caller's.</summary>
    private readonly int[] workspaces = new int[threads];

    private IParallelWork? work;
    private ExceptionDispatchInfo? failure;
    private int unclaimed;
    private int unfinished;
    private int helpers;

    public int Threads => threads;

    /// <summary>Lets long work on these threads be stopped in the middle.</summary>
    public CancellationToken Cancellation { get; set; }

    /// <summary>The threads to use when some number, or none, is asked for.</summary>
    public static int Size(int? wanted) => Math.Min(wanted ?? Environment.ProcessorCount, MostThreads);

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

        work = job;
        failure = null;
        unfinished = parts;
        Interlocked.Exchange(ref unclaimed, parts);
        CallHelpers(Math.Min(threads, parts) - 1);
        while (TryPart(0)) { }

        WaitForHelpers();
        work = null;
        failure?.Throw();
    }

    /// <summary>For work that is done too seldom for an allocation to matter.</summary>
    public void Run(int parts, Action<int> part) => Run(new Delegated(part), parts);

    void IThreadPoolWorkItem.Execute()
    {
        int workspace = 1;
        while (Interlocked.CompareExchange(ref workspaces[workspace], 1, 0) != 0)
        {
            workspace = workspace % (threads - 1) + 1;
        }

        for (int idle = 0; idle < LingeringSpins; idle++)
        {
            if (TryPart(workspace))
            {
                idle = 0;
            }
            else
            {
                Thread.SpinWait(4);
            }
        }

        Volatile.Write(ref workspaces[workspace], 0);
        Interlocked.Decrement(ref helpers);
    }

    private void CallHelpers(int wanted)
    {
        while (Volatile.Read(ref helpers) < wanted)
        {
            Interlocked.Increment(ref helpers);
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }
    }

    private void WaitForHelpers()
    {
        var spin = default(SpinWait);
        while (Volatile.Read(ref unfinished) > 0)
        {
            spin.SpinOnce(sleep1Threshold: spin.Count > SpinsBeforeSleeping ? 0 : -1);
        }
    }

    /// <summary>Claims the last part that is left and runs it. False once none is left.</summary>
    private bool TryPart(int worker)
    {
        int left = Volatile.Read(ref unclaimed);
        if (left == 0)
        {
            return false;
        }

        bool lostTheRace = Interlocked.CompareExchange(ref unclaimed, left - 1, left) != left;
        if (lostTheRace)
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

    private sealed class Delegated(Action<int> work) : IParallelWork
    {
        public void Run(int part, int worker) => work(part);
    }
}
