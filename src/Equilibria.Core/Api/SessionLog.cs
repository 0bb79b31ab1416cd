using Equilibria.Runtime;

namespace Equilibria.Api;

/// <summary>What a session keeps beside its method's own state.</summary>
internal sealed class SessionLog
{
    /// <summary>Before this many evaluations, a check would cost far more than the steps that it might save.</summary>
    private const long FirstCheck = 1 << 12;

    /// <summary>
    /// Records lie at least one part in this many of the evaluations apart, so that the history stays short.
    /// </summary>
    private const int RecordSpacing = 50;

    public long Iterations;

    /// <summary>The evaluations at which the point is next compared with a reference solution.</summary>
    public long NextCheck = FirstCheck;

    /// <summary>The error that the last comparison found.</summary>
    public double CheckedError = double.NaN;

    private long nextRecord;

    public List<SolveProgress> History { get; } = [];

    public void Record(long evaluations, double error)
    {
        bool isNews = double.IsFinite(error) && (History.Count == 0 || History[^1].Error != error);
        if (isNews && evaluations >= nextRecord)
        {
            History.Add(new(0, evaluations, error));
            nextRecord = evaluations + evaluations / RecordSpacing;
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Transfer("iterations", ref Iterations);
        archive.Transfer("next check", ref NextCheck);
        archive.Transfer("next record", ref nextRecord);
        archive.Transfer("checked error", ref CheckedError);
        archive.Transfer("history", History);
    }
}
