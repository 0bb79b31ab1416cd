using System.Text.Json;
using Equilibria.Worker.Execution;
using Equilibria.Worker.Http;
using Equilibria.Worker.Storage;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;

namespace Equilibria.Worker;

/// <summary>Puts the worker into your own host.</summary>
public static class WorkerExtensions
{
    /// <summary>
    /// Adds the job store, a Quartz scheduler of its own that runs the jobs, a health check, the meter
    /// "Equilibria.Worker", and <see cref="JobClient"/>.
    /// </summary>
    /// <param name="services">The host's services.</param>
    /// <param name="configure">Changes to the options, applied after the configuration section "Equilibria".</param>
    public static WorkerBuilder AddEquilibriaWorker(
        this IServiceCollection services,
        Action<WorkerOptions>? configure = null
    )
    {
        var kinds = new JobKinds();
        services
            .AddOptions<WorkerOptions>()
            .Configure<IConfiguration>(
                (options, configuration) => configuration.GetSection(WorkerOptions.Section).Bind(options)
            )
            .Configure(options => configure?.Invoke(options));
        services.AddMetrics();
        services
            .AddSingleton(kinds)
            .AddSingleton<JobStore>()
            .AddSingleton<Attempts>()
            .AddSingleton<LocalJobs>()
            .AddSingleton<JobRunner>()
            .AddSingleton<WorkerMetrics>()
            .AddSingleton(provider => provider.GetRequiredService<IOptions<WorkerOptions>>().Value.Checked())
            .AddSingleton(provider => new Database(provider.GetRequiredService<WorkerOptions>().Store, create: true))
            .AddSingleton(provider => new JobClient(provider.GetRequiredService<LocalJobs>()))
            .AddHostedService<Engine>();
        services
            .AddHealthChecks()
            .AddCheck<StoreHealth>("equilibria", HealthStatus.Unhealthy, tags: [], timeout: TimeSpan.FromSeconds(5));
        return new WorkerBuilder(kinds);
    }

    /// <summary>
    /// Maps the HTTP API under /jobs. Without <see cref="WorkerOptions.ApiKey"/> it serves only requests from this
    /// machine.
    /// </summary>
    public static IEndpointConventionBuilder MapEquilibriaWorker(this IEndpointRouteBuilder endpoints) =>
        JobEndpoints.Map(endpoints);
}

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
