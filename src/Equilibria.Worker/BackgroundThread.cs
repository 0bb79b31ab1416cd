namespace Equilibria.Worker;

/// <summary>
/// Runs what may block for long on a background thread, where it holds up neither the pool, which serves HTTP, nor the
/// end of the process.
/// </summary>
internal static class BackgroundThread
{
    public static Task<T> Run<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    public static Task Run(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
