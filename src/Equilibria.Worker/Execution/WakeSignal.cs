namespace Equilibria.Worker.Execution;

/// <summary>Wakes one waiting thread. Signals that come while none waits count as one.</summary>
internal sealed class WakeSignal
{
    private readonly object gate = new();
    private bool hasRung;

    public void Set()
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
