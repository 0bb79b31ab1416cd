using Equilibria.Algorithms.Auto.Leaders;
using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Algorithms.Auto.TwoStage;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.Auto;

/// <summary>
/// The method that needs no tuning, in one of its forms. Its checkpoint holds a <see cref="SavedPoint"/> beside its
/// whole state, so a release whose state differs needs no new format.
/// </summary>
internal abstract class AutoMethod(Run run) : Method(run)
{
    /// <summary>
    /// Raise this whenever the fields of the state, their meaning or the order of the unknowns change.
    /// </summary>
    private const int StateRevision = 4;

    protected abstract SavedPoint Summary { get; }

    /// <summary>The form that suits a run.</summary>
    public static Method For(Run run) =>
        run.Problem switch
        {
            { Model.HasLeaders: true, IsSampled: true } => new SampledLeaderMethod(run),
            { Model.HasLeaders: true } => new FiniteLeaderMethod(run),
            { TwoStage: null } => LowBudgetAuto.TryCreate(run) ?? (Method)new OneStageMethod(run),
            { IsSampled: true } when run.StopsOnGapAlone && run.Options.Sensitivities is not { Count: > 0 } =>
                new SequentialGapMethod(run),
            { IsSampled: true } => new SampledTwoStageMethod(run),
            _ => new FiniteTwoStageMethod(run),
        };

    /// <summary>What it does with a problem, in words.</summary>
    public static string Describe(Problem problem) =>
        "Newton's method"
        + problem switch
        {
            { Model.HasLeaders: true, IsSampled: true } =>
                " on the pieces of the followers' response, over growing scrambled Sobol samples",
            { Model.HasLeaders: true } => " on the pieces of the followers' response",
            { TwoStage: not null, IsSampled: true } => " on both stages, over growing scrambled Sobol samples",
            { TwoStage: not null } => " on both stages, over all scenarios",
            { IsSimulated: true } => ", refined on growing independent samples",
            { IsSampled: true } => ", refined on growing scrambled Sobol samples",
            { IsRandom: true } => " on the exact average of all scenarios",
            _ => "",
        };

    public sealed override void Transfer(Archive archive)
    {
        if (!archive.HasNames)
        {
            ResumeFrom(LegacyCheckpoint.Read(archive, Run.Problem));
            return;
        }

        var saved = (archive.IsReading ? new([]) : Summary).Transfer(archive);
        int revision = StateRevision;
        archive.Transfer("state revision", ref revision);
        if (revision == StateRevision)
        {
            archive.Section("state", TransferState);
        }
        else
        {
            ResumeFrom(saved);
        }
    }

    protected abstract void TransferState(Archive archive);

    /// <summary>Before the first step. It repeats the saved round on new samples.</summary>
    protected abstract void ResumeFrom(SavedPoint saved);
}
