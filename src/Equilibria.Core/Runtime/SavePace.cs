namespace Equilibria.Runtime;

/// <summary>
/// Says when a checkpoint is due, so that saving takes a small fraction of a run. Times are in seconds.
/// </summary>
internal sealed class SavePace(double interval, double start)
{
    /// <summary>Saving may take one part in this many of the run.</summary>
    private const int SavingFraction = 50;

    /// <summary>However slow saving is, the next is at most this many intervals away.</summary>
    private const int LongestWait = 150;

    private double next = start + interval;
    private double previousCost;

    public bool IsDue(double now) => now >= next;

    /// <summary>One slow save may have met a pause or a stall, so only two in a row stretch the wait.</summary>
    public void Saved(double began, double ended)
    {
        double cost = ended - began;
        next = ended + Math.Clamp(SavingFraction * Math.Min(cost, previousCost), interval, LongestWait * interval);
        previousCost = cost;
    }
}
