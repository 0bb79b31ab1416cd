using Equilibria.Worker.Kinds;

namespace Equilibria.Worker.Isolation;

/// <summary>Work on a thread of this process. One that does not stop when asked can only be left behind.</summary>
internal sealed class ThreadComputation : IComputation
{
    private readonly CancellationTokenSource stop = new();

    public ThreadComputation(Work work, JobKinds kinds, Action<byte[], double> save)
    {
        var token = stop.Token;
        Outcome = BackgroundThread.Run(() => Isolation.Outcome.Of(work, kinds, save, token));
    }

    public Task<Outcome> Outcome { get; }

    public long ResidentBytes => 0;

    public void AskToStop() => stop.Cancel();

    public void Dispose()
    {
        stop.Cancel();
        Outcome.ContinueWith(_ => stop.Dispose(), TaskScheduler.Default);
    }
}
