namespace Equilibria.Runtime;

/// <summary>A computation as plain state and a step. It never loops, times, reports or saves itself.</summary>
internal interface IStepper
{
    SolveProgress Progress { get; }

    /// <summary>Identifies the input and the options, so that a checkpoint of another run is refused.</summary>
    long Fingerprint { get; }

    /// <summary>The same as checkpoints of formats 1 and 2 had it.</summary>
    long LegacyFingerprint => Fingerprint;

    /// <summary>Takes up to this many steps. False once there is nothing more to do.</summary>
    bool Advance(int steps);

    void Transfer(Archive archive);
}
