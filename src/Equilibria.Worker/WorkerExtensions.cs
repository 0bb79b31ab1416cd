using Equilibria.Worker.Execution;
using Equilibria.Worker.Http;
using Equilibria.Worker.Isolation;
using Equilibria.Worker.Kinds;
using Equilibria.Worker.Storage;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Equilibria.Worker;

/// <summary>Puts the worker into your own host.</summary>
public static class WorkerExtensions
{
    /// <summary>
    /// Adds the job store, the service that runs its jobs in this process, a health check, the meter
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
            .Configure<IConfiguration, ILogger<WorkerOptions>>(Settings.Bind)
            .Configure(options => configure?.Invoke(options));
        services.AddLogging().AddMetrics();
        services
            .AddSingleton(kinds)
            .AddSingleton(provider => provider.GetRequiredService<IOptions<WorkerOptions>>().Value.Checked())
            .AddSingleton(provider => new Database(provider.GetRequiredService<WorkerOptions>().Store, create: true))
            .AddSingleton<WorkerIdentity>()
            .AddSingleton<WorkerRegistry>()
            .AddSingleton<JobQueue>()
            .AddSingleton<Attempts>()
            .AddSingleton<LocalJobs>()
            .AddSingleton<Supervisor>()
            .AddSingleton<SubmissionChecker>()
            .AddSingleton<HealthFaults>()
            .AddSingleton<WorkerMetrics>()
            .AddSingleton<JobRunner>()
            .AddSingleton<Dispatcher>()
            .AddSingleton<Heartbeat>()
            .AddSingleton<Engine>()
            .AddSingleton(provider => new JobClient(
                provider.GetRequiredService<LocalJobs>(),
                provider.GetRequiredService<SubmissionChecker>()
            ))
            .AddHostedService(provider => provider.GetRequiredService<Engine>());
        services.AddHealthChecks().AddCheck<Engine>("equilibria");
        return new WorkerBuilder(kinds);
    }

    /// <summary>
    /// Maps the HTTP API under /jobs. Without <see cref="WorkerOptions.ApiKey"/> it serves only requests from this
    /// machine.
    /// </summary>
    public static IEndpointConventionBuilder MapEquilibriaWorker(this IEndpointRouteBuilder endpoints) =>
        JobEndpoints.Map(endpoints);
}
