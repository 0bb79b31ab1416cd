using Quartz;

namespace Equilibria.Worker.Execution;

/// <summary>
/// The one Quartz job. Its key is the id of the job to run. Stores hold this type's full name, so it must never be
/// renamed or moved.
/// </summary>
internal sealed class Firing(JobRunner runner) : IJob
{
    public ValueTask Execute(IJobExecutionContext context, CancellationToken cancellationToken = default) =>
        new(runner.RunAsync(context.JobDetail.Key.Name, cancellationToken));
}
