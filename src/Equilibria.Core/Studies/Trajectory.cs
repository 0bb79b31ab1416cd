using Equilibria.Algorithms;
using Equilibria.Api;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Verification.Certificates;

namespace Equilibria.Studies;

/// <summary>A method's answers along one run, without certificates: what comparing methods needs.</summary>
internal sealed class Trajectory(Run run, Method method, long[] marks) : IStepper
{
    private readonly List<Stop> points = [];

    public SolveProgress Progress => default;

    public long Fingerprint => 0;

    /// <summary>
    /// The answer when each of the rising counts of evaluations is first reached, or at the end if it never is.
    /// </summary>
    public static Stop[] Of(
        Problem problem,
        SolveOptions options,
        long[] marks,
        CancellationToken cancellation = default
    )
    {
        var run = new Run(problem, options);
        run.Pool.Cancellation = cancellation;
        if (Feasibility.Restore(run, run.Start) is { } conflict)
        {
            throw new InputException($"the model is infeasible: {conflict}");
        }

        var trajectory = new Trajectory(run, MethodCatalog.Find(options).Start(run).Method, marks);
        using var loop = new StepLoop(null, null, null, cancellation);
        loop.Run(trajectory);
        cancellation.ThrowIfCancellationRequested();
        trajectory.RecordUpTo(long.MaxValue);
        return [.. trajectory.points];
    }

    public bool Advance(int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            if (!method.Step())
            {
                return false;
            }

            RecordUpTo(run.Evaluations);
        }

        return true;
    }

    public void Transfer(Archive archive) =>
        throw new NotSupportedException("A replication is short, and is run again from its start.");

    private void RecordUpTo(long evaluations)
    {
        while (points.Count < marks.Length && marks[points.Count] <= evaluations)
        {
            points.Add(new([.. method.Point], method.Bound));
        }
    }

    internal sealed record Stop(double[] Point, ErrorBound Bound);
}
