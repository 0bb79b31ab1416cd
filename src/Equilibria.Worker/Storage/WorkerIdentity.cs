using System.Security.Cryptography;
using static System.FormattableString;

namespace Equilibria.Worker.Storage;

/// <summary>One life of a worker.</summary>
internal sealed class WorkerIdentity(WorkerOptions options)
{
    /// <summary>
    /// A container has the same host and process number at each start, so a name ends in random digits.
    /// </summary>
    private const int RandomDigits = 6;

    public string Name { get; } =
        Invariant($"{Environment.MachineName}:{Environment.ProcessId}:")
        + RandomNumberGenerator.GetHexString(RandomDigits, lowercase: true);

    public string Version { get; } = typeof(WorkerIdentity).Assembly.GetName().Version!.ToString(fieldCount: 3);

    public DateTimeOffset Started { get; } = DateTimeOffset.UtcNow;

    public int Slots => options.Slots;

    public TimeSpan TakeoverAfter => options.TakeoverAfter;
}
