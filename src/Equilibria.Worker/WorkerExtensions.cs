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
