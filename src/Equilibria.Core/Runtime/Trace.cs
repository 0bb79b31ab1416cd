using System.Diagnostics;

namespace Equilibria.Runtime;

/// <summary>
/// Sends a run's log to a listener. A run without one has no trace, and every call is written <c>trace?.…</c>, so that
/// not even its arguments are computed. Nothing that a solver does may depend on it.
/// </summary>
internal sealed class Trace(Action<SolveEvent> listener)
{
    private readonly long started = Stopwatch.GetTimestamp();
    private readonly OrderedDictionary<string, double> secondsOfPhase = [];
    private string phase = "setup";
    private double phaseStart;
    private bool isQuiet;

    private double Seconds => Stopwatch.GetElapsedTime(started).TotalSeconds;

    /// <summary>Null unless someone listens.</summary>
    public static Trace? For(Action<SolveEvent>? listener) => listener is null ? null : new(listener);

    public void Size(string what, params (string Name, double Count)[] counts)
    {
        if (!isQuiet)
        {
            Send(SolveEventKind.Size, what, counts);
        }
    }

    /// <summary>One step of a Newton method. One without a barrier has μ = 0.</summary>
    public void Iteration(string method, double residual, double mu, double step) =>
        Iteration(method, ("residual", residual), ("mu", mu), ("step", step));

    public void Iteration(string method, params (string Name, double Value)[] figures)
    {
        if (!isQuiet)
        {
            Send(SolveEventKind.Iteration, method, figures);
        }
    }

    public void Round(string what, params (string Name, double Value)[] figures) =>
        Send(SolveEventKind.Round, what, figures);

    public void Restart(string cause) => Send(SolveEventKind.Restart, cause, []);

    public void Check(string name, double figure, double limit)
    {
        bool passes = figure <= limit;
        if (!isQuiet || !passes)
        {
            Send(SolveEventKind.Check, name, [("figure", figure), ("limit", limit)]);
        }
    }

    /// <summary>Until the result is disposed, time counts for this phase and not for the one around it.</summary>
    public IDisposable Phase(string name)
    {
        string outer = phase;
        SwitchTo(name);
        return new Scope(() => SwitchTo(outer));
    }

    /// <summary>
    /// Until the result is disposed, sizes, iterations and passed checks are left out. It is for many small solves.
    /// </summary>
    public IDisposable Quiet()
    {
        bool wasQuiet = isQuiet;
        isQuiet = true;
        return new Scope(() => isQuiet = wasQuiet);
    }

    /// <summary>Sends the time of each phase.</summary>
    public void Finish()
    {
        SwitchTo(phase);
        foreach (var (name, seconds) in secondsOfPhase)
        {
            Send(SolveEventKind.Phase, name, [("seconds", seconds)]);
        }
    }

    private void SwitchTo(string next)
    {
        double now = Seconds;
        secondsOfPhase[phase] = secondsOfPhase.GetValueOrDefault(phase) + now - phaseStart;
        phase = next;
        phaseStart = now;
    }

    private void Send(SolveEventKind kind, string description, (string Name, double Value)[] figures)
    {
        var named = new OrderedDictionary<string, double>();
        Array.ForEach(figures, figure => named.Add(figure.Name, figure.Value));
        listener(new(kind, Seconds, description, named));
    }

    private sealed class Scope(Action end) : IDisposable
    {
        public void Dispose() => end();
    }
}
