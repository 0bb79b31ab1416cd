using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Measures the regrets of one first stage after another, and keeps the latest that is complete for a run that is cut
/// short.
/// </summary>
internal sealed class RegretHistory(Run run, ScenarioSampler sampler)
{
    /// <summary>On fewer scenarios, a sample's best response says little of the model.</summary>
    private const int FewestScenarios = 16;

    private readonly MultipleReplications latest = new(run, sampler);
    private int begun;
    private bool isMeasuring;

    public MultipleReplications Current { get; } = new(run, sampler);

    public MultipleReplications? Latest => latest.IsComplete ? latest : null;

    public bool IsMeasuring => isMeasuring;

    /// <summary>It does nothing where the scenarios cannot be solved one by one.</summary>
    public void Begin(double[] first, long scenarios, bool isLocal)
    {
        isMeasuring = run.Problem.TwoStage!.Conditions.Elimination is not null;
        Current.Begin(first, ++begun, Math.Max(scenarios, Math.Max(FewestScenarios, sampler.FewestForMeans)), isLocal);
    }

    public void Refine(long scenarios)
    {
        isMeasuring = true;
        Current.Refine(++begun, scenarios);
    }

    public void Step()
    {
        Current.Step();
        if (Current.IsComplete)
        {
            latest.CopyFrom(Current);
            isMeasuring = false;
            run.Trace?.Round(
                "regret bound",
                ("samples", Replications.Count * Current.Scenarios),
                ("mean gap", Current.MeanGap),
                ("gap", Current.Gap)
            );
        }
    }

    public void Abandon() => isMeasuring = false;

    /// <summary>Takes every sample in one call, with no checkpoint between them.</summary>
    public MultipleReplications? Measure(double[] first, long scenarios, bool isLocal)
    {
        Begin(first, scenarios, isLocal);
        while (isMeasuring)
        {
            Step();
        }

        return Latest;
    }

    /// <summary>Gives a finding the regrets, if they were measured at its first stage.</summary>
    public Finding AddIfAt(double[] first, Finding finding) =>
        Latest?.First.AsSpan().SequenceEqual(first) == true ? Latest.WithRegrets(finding) : finding;

    public void Transfer(Archive archive)
    {
        archive.Transfer("begun", ref begun);
        archive.Transfer("is measuring", ref isMeasuring);
        archive.Section("current", Current.Transfer);
        archive.Section("latest", latest.Transfer);
    }
}
