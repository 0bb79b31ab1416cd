using System.Text.Json;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker;

/// <summary>Adds kinds of job to a worker.</summary>
public sealed class WorkerBuilder
{
    private readonly JobKinds kinds;

    internal WorkerBuilder(JobKinds kinds) => this.kinds = kinds;

    /// <summary>
    /// Registers your own problem as a kind of job. Its arguments are those of a solve job, with "parameters" in place
    /// of "file" and "set".
    /// </summary>
    /// <param name="kind">The name that submissions use. Every worker of a cluster must register it.</param>
    /// <param name="create">
    /// Builds the problem from the job's "parameters". It is called at submission, where an
    /// <see cref="InputException"/> refuses the job, and again at each start, so it must build the same problem each
    /// time.
    /// </param>
    public WorkerBuilder AddProblem(string kind, Func<JsonElement, Problem> create)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(kind);
        ArgumentNullException.ThrowIfNull(create);
        kinds.Add(kind, new ProblemKind(create));
        return this;
    }
}
