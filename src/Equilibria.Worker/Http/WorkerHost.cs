using Equilibria.Worker.Execution;
using Equilibria.Worker.Isolation;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Diagnostics.HealthChecks;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Configuration.Memory;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;

namespace Equilibria.Worker.Http;

/// <summary>
/// The host of <c>equilibria worker</c>: the worker, its API, health checks, the OpenAPI document and the export of
/// metrics.
/// </summary>
internal static class WorkerHost
{
    public const string DefaultUrl = "http://127.0.0.1:5080";

    /// <summary>
    /// Requests that wait for a silent store each hold a thread, and a health check must still get one.
    /// </summary>
    private const int ReadyThreads = 128;

    private static readonly Dictionary<string, string?> LogDefaults = new()
    {
        ["Logging:LogLevel:Microsoft.AspNetCore"] = "Warning",
        // The worker logs its own faults, once, where this would at every probe.
        ["Logging:LogLevel:Microsoft.Extensions.Diagnostics.HealthChecks"] = "Critical",
        // A failure to start is reported once, by the command, and without a stack trace.
        ["Logging:LogLevel:Microsoft.Extensions.Hosting.Internal.Host"] = "Critical",
        ["Logging:Console:LogToStandardErrorThreshold"] = "Trace",
        ["Logging:Console:FormatterName"] = "simple",
        ["Logging:Console:FormatterOptions:SingleLine"] = "true",
        ["Logging:Console:FormatterOptions:TimestampFormat"] = "yyyy-MM-ddTHH:mm:ss.fffZ ",
        ["Logging:Console:FormatterOptions:UseUtcTimestamp"] = "true",
    };

    /// <summary>How long requests that are under way may hold up a stop.</summary>
    private static readonly TimeSpan ShutdownTime = TimeSpan.FromSeconds(2);

    public static WebApplication Build(string? store, string? urls, int? slots)
    {
        // Watching the working folder for new settings would cost more than it gives: a worker reads them once.
        var builder = WebApplication.CreateBuilder(["--hostBuilder:reloadConfigOnChange=false"]);
        builder.Configuration.Sources.Insert(0, new MemoryConfigurationSource { InitialData = LogDefaults });
        var options = Settings.Read(builder.Configuration, store, slots);
        urls ??= builder.Configuration[WebHostDefaults.ServerUrlsKey] ?? DefaultUrl;
        CheckAddresses(urls, builder.Configuration, hasKey: !string.IsNullOrEmpty(options.ApiKey));
        builder.WebHost.UseUrls(urls);
        builder.Services.AddEquilibriaWorker(chosen =>
        {
            chosen.Store = options.Store;
            chosen.Slots = options.Slots;
            chosen.JobCommand = JobProcess.Command();
        });
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = ShutdownTime);
        builder.Services.AddProblemDetails().AddHostedService<Watchdog>();
        ApiDocument.AddTo(builder.Services);
        ThreadPool.SetMinThreads(ReadyThreads, ReadyThreads);
        if (!string.IsNullOrEmpty(builder.Configuration["OTEL_EXPORTER_OTLP_ENDPOINT"]))
        {
            ExportMetrics(builder.Services, builder.Configuration["OTEL_SERVICE_NAME"] ?? "equilibria");
        }

        var app = builder.Build();
        app.UseExceptionHandler().UseStatusCodePages();
        app.MapEquilibriaWorker();
        app.MapOpenApi();
        app.MapHealthChecks("/health");
        app.MapHealthChecks("/health/live", new HealthCheckOptions { Predicate = _ => false });
        return app;
    }

    private static void CheckAddresses(string urls, ConfigurationManager configuration, bool hasKey)
    {
        var endpoints = configuration
            .GetSection("Kestrel:Endpoints")
            .GetChildren()
            .Select(endpoint => endpoint["Url"] ?? "");
        foreach (string url in urls.Split(';', StringSplitOptions.TrimEntries).Concat(endpoints))
        {
            if (!IsLocal(url) && !hasKey)
            {
                throw new InputException(
                    $"{url} can be reached from other machines, "
                        + "so it needs an API key: set the variable Equilibria__ApiKey"
                );
            }
        }
    }

    private static void ExportMetrics(IServiceCollection services, string name) =>
        services
            .AddOpenTelemetry()
            .ConfigureResource(resource => resource.AddService(name))
            .WithMetrics(metrics => metrics.AddMeter(WorkerMetrics.MeterName, "System.Runtime").AddOtlpExporter());

    private static bool IsLocal(string url)
    {
        try
        {
            var address = BindingAddress.Parse(url);
            return address.IsUnixPipe || AccessFilter.IsLoopback(address.Host);
        }
        catch (FormatException)
        {
            throw new InputException($"'{url}' is not an address such as {DefaultUrl}");
        }
    }
}
