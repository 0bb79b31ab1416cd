namespace Equilibria.Numerics;

/// <summary>The threads of one run, and its way to be stopped in the middle of a long sum.</summary>
internal sealed class Workplace(int threads)
{
    public Team Team { get; } = new(threads);

    public CancellationToken Cancellation { get; set; }
}
