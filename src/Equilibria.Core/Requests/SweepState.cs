using System.Diagnostics;
using Equilibria.Api;
using Equilibria.Runtime;

namespace Equilibria.Requests;

/// <summary>
/// How far a sweep has come. Its checkpoint holds the results of the finished points, and the checkpoint of the solve
/// that is under way.
/// </summary>
internal sealed class SweepState
{
    private readonly Checkpointing checkpointing;
    private readonly int steps;
    private readonly long fingerprint;
    private readonly CancellationToken cancellation;
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly SavePace pace;
    private readonly List<List<char>> finished = [];
    private readonly List<byte> underway = [];

    public SweepState(Checkpointing checkpointing, double[] values, CancellationToken cancellation)
    {
        this.checkpointing = checkpointing;
        this.cancellation = cancellation;
        steps = values.Length;
        fingerprint = new Fingerprint().Add<double>(values).Value;
        pace = new SavePace(checkpointing.Interval.TotalSeconds, start: 0);
        if (!checkpointing.Resume.IsEmpty)
        {
            Archive.Load(checkpointing.Resume, fingerprint, Transfer);
        }
    }

    /// <summary>A point's result: as it was saved, or else by its solve, from where that had come to.</summary>
    public SolveResult Result(int step, Func<Checkpointing, SolveResult> solve)
    {
        if (step < finished.Count)
        {
            return ResultJson.Read(string.Concat(finished[step]));
        }

        var result = solve(checkpointing with { Resume = underway.ToArray(), Save = Keep });
        if (!cancellation.IsCancellationRequested)
        {
            finished.Add([.. result.ToJson()]);
            Keep([], share: 0);
        }

        return result;
    }

    private void Keep(byte[] ofSolve, double share)
    {
        underway.Clear();
        underway.AddRange(ofSolve);
        double now = clock.Elapsed.TotalSeconds;
        if (pace.IsDue(now) || cancellation.IsCancellationRequested)
        {
            checkpointing.Save?.Invoke(Archive.Save(fingerprint, Transfer), (finished.Count + share) / steps);
            pace.Saved(now, clock.Elapsed.TotalSeconds);
        }
    }

    private void Transfer(Archive archive)
    {
        int count = finished.Count;
        archive.Transfer("count", ref count);
        while (finished.Count < count)
        {
            finished.Add([]);
        }

        finished.ForEach(result => archive.Transfer("result", result));
        archive.Transfer("underway", underway);
    }
}
