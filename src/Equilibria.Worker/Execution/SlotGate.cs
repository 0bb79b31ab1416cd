namespace Equilibria.Worker.Execution;

/// <summary>
/// A worker's slots. Jobs take theirs one job at a time, so that one which needs them all is not starved, and two such
/// cannot deadlock.
/// </summary>
internal sealed class SlotGate(int count) : IDisposable
{
    private readonly SemaphoreSlim door = new(1);
    private readonly SemaphoreSlim slots = new(count);

    public async Task RunAsync(int needed, Func<Task> work, CancellationToken cancellation)
    {
        int taken = 0;
        try
        {
            await door.WaitAsync(cancellation);
            try
            {
                for (; taken < needed; taken++)
                {
                    await slots.WaitAsync(cancellation);
                }
            }
            finally
            {
                door.Release();
            }

            await work();
        }
        finally
        {
            if (taken > 0)
            {
                slots.Release(taken);
            }
        }
    }

    public void Dispose()
    {
        door.Dispose();
        slots.Dispose();
    }
}
