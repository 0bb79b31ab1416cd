namespace Equilibria.Worker.Execution;

/// <summary>Wakes one waiting thread. Rings that come while none waits count as one.</summary>
internal sealed class WakeSignal
{
    private readonly object gate = new();
    private bool hasRung;

    public void Ring()
    {
        lock (gate)
        {
            hasRung = true;
            Monitor.Pulse(gate);
        }
    }

    public void Wait(TimeSpan longest)
    {
        lock (gate)
        {
            if (!hasRung)
            {
                Monitor.Wait(gate, longest);
            }

            hasRung = false;
        }
    }
}
