using Equilibria.Worker.Execution;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Diagnostics.HealthChecks;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Configuration.Memory;
using Microsoft.Extensions.DependencyInjection;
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

    /// <summary>The options as the worker would see them, for commands that go straight to its store.</summary>
    public static WorkerOptions Settings(string? store) =>
        Bind(
            new ConfigurationBuilder()
                .SetBasePath(Directory.GetCurrentDirectory())
                .AddJsonFile("appsettings.json", optional: true)
                .AddEnvironmentVariables()
                .Build(),
            store,
            null
        );

    public static WebApplication Build(string? store, string? urls, int? slots)
    {
        // Watching the working folder for new settings would cost more than it gives: a worker reads them once.
        var builder = WebApplication.CreateBuilder(["--hostBuilder:reloadConfigOnChange=false"]);
        builder.Configuration.Sources.Insert(
            0,
            new MemoryConfigurationSource
            {
                InitialData = new Dictionary<string, string?>
                {
                    ["Logging:LogLevel:Microsoft.AspNetCore"] = "Warning",
                    ["Logging:LogLevel:Quartz"] = "Warning",
                    // A failure to start is reported once, by the command, and without a stack trace.
                    ["Logging:LogLevel:Microsoft.Extensions.Hosting.Internal.Host"] = "Critical",
                    ["Logging:Console:LogToStandardErrorThreshold"] = "Trace",
                    ["Logging:Console:FormatterName"] = "simple",
                    ["Logging:Console:FormatterOptions:SingleLine"] = "true",
                },
            }
        );
        var options = Bind(builder.Configuration, store, slots);
        urls ??= builder.Configuration[WebHostDefaults.ServerUrlsKey] ?? DefaultUrl;
        foreach (
            string url in urls.Split(';', StringSplitOptions.TrimEntries)
                .Concat(
                    builder
                        .Configuration.GetSection("Kestrel:Endpoints")
                        .GetChildren()
                        .Select(endpoint => endpoint["Url"] ?? "")
                )
        )
        {
            if (!IsLocal(url) && string.IsNullOrEmpty(options.ApiKey))
            {
                throw new InputException(
                    $"{url} can be reached from other machines, so it needs an API key: set the variable Equilibria__ApiKey"
                );
            }
        }

        builder.WebHost.UseUrls(urls);
        builder.Services.AddEquilibriaWorker(chosen => (chosen.Store, chosen.Slots) = (options.Store, options.Slots));
        builder.Services.AddProblemDetails().AddOpenApi();
        if (!string.IsNullOrEmpty(builder.Configuration["OTEL_EXPORTER_OTLP_ENDPOINT"]))
        {
            builder
                .Services.AddOpenTelemetry()
                .ConfigureResource(resource =>
                    resource.AddService(builder.Configuration["OTEL_SERVICE_NAME"] ?? "equilibria")
                )
                .WithMetrics(metrics => metrics.AddMeter(WorkerMetrics.MeterName, "System.Runtime").AddOtlpExporter());
        }

        var app = builder.Build();
        app.UseExceptionHandler().UseStatusCodePages();
        app.MapEquilibriaWorker();
        app.MapOpenApi();
        app.MapHealthChecks("/health");
        app.MapHealthChecks("/health/live", new HealthCheckOptions { Predicate = _ => false });
        return app;
    }

    private static WorkerOptions Bind(IConfiguration configuration, string? store, int? slots)
    {
        var options = new WorkerOptions();
        try
        {
            configuration.GetSection(WorkerOptions.Section).Bind(options);
        }
        catch (InvalidOperationException error)
        {
            throw new InputException($"a setting is not valid: {error.Message}");
        }

        (options.Store, options.Slots) = (store ?? options.Store, slots ?? options.Slots);
        return options.Checked();
    }

    private static bool IsLocal(string url)
    {
        try
        {
            return BindingAddress.Parse(url) is var address && (address.IsUnixPipe || Guard.IsLoopback(address.Host));
        }
        catch (FormatException)
        {
            throw new InputException($"'{url}' is not an address such as {DefaultUrl}");
        }
    }
}
