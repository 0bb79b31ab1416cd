using Equilibria.Algorithms;
using Equilibria.Algorithms.Auto;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Api;

/// <summary>
/// One method on one problem, as the loop runs it. It counts the steps and records the error; how the error is found is
/// left to its two kinds.
/// </summary>
internal abstract class SolveSession(Run run, Method method) : IStepper
{
    public Method Method => method;

    public SessionLog Log { get; } = new();

    public abstract SolveProgress Progress { get; }

    public long Fingerprint => RunFingerprint.Of(StatedRun);

    public long LegacyFingerprint => LegacyCheckpoint.FingerprintOf(StatedRun);

    /// <summary>The run on the problem as the caller stated it.</summary>
    protected virtual Run StatedRun => run;

    protected Run Run => run;

    public abstract bool Advance(int steps);

    public abstract Finding Conclude(Ending ending);

    public void Transfer(Archive archive)
    {
        archive.Section("counter", run.Counter.Transfer);
        archive.Section("log", Log.Transfer);
        archive.Section("method", method.Transfer);
    }

    /// <summary>False once the method can go no further.</summary>
    protected bool Step()
    {
        Log.Iterations++;
        return method.Step();
    }
}

/// <summary>For a method that measures its own error and certifies its own answer.</summary>
internal sealed class SelfCheckedSession(Run run, Method method) : SolveSession(run, method)
{
    public override SolveProgress Progress => new(Method.Progress, Run.Evaluations, Method.Error);

    /// <summary>Such a method's step can take any time, so its steps are never batched.</summary>
    public override bool Advance(int steps)
    {
        if (!Step())
        {
            return false;
        }

        Log.Record(Run.Evaluations, Method.Error);
        return true;
    }

    public override Finding Conclude(Ending ending) => Method.Conclude(ending);
}
