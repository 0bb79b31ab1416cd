namespace Equilibria;

/// <summary>
/// The token that work on this thread answers to. Building a graph, compiling it and factorizing a matrix happen deep
/// inside objects that runs share, where no one run's token could be kept, so they poll this one.
/// </summary>
internal static class Cancellation
{
    /// <summary>A tight loop looks at the token once in this many rounds.</summary>
    private const int Spacing = 1 << 12;

    [ThreadStatic]
    private static CancellationToken current;

    public static CancellationToken Current => current;

    /// <summary>
    /// Until the result is disposed, <see cref="Poll()"/> throws on this thread once the token is set.
    /// </summary>
    public static Scope Watch(CancellationToken token)
    {
        var scope = new Scope(current);
        current = token;
        return scope;
    }

    public static void Poll() => current.ThrowIfCancellationRequested();

    public static void Poll(long round)
    {
        if (round % Spacing == 0)
        {
            Poll();
        }
    }

    internal readonly struct Scope(CancellationToken before) : IDisposable
    {
        public void Dispose() => current = before;
    }
}
