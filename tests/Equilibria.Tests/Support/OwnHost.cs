using System.Collections.Concurrent;
using System.Text;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Equilibria.Tests.Support;

/// <summary>A worker in a host of the test's own, on a SQLite store, with the kinds of job "pull" and "hang".</summary>
internal sealed class OwnHost : IDisposable, ILoggerProvider, ILogger
{
    private readonly Scratch scratch = new();
    private readonly ManualResetEventSlim release = new();
    private bool isDisposed;

    public OwnHost(Action<WorkerOptions> configure = null)
    {
        var builder = WebApplication.CreateSlimBuilder();
        builder.Logging.ClearProviders().AddProvider(this);
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        builder
            .Services.AddEquilibriaWorker(options =>
            {
                options.Store = scratch["jobs.db"];
                configure?.Invoke(options);
            })
            .AddProblem("pull", parameters => OnUnitInterval(new Pull(parameters.GetProperty("to").GetDouble())))
            .AddProblem("hang", _ => OnUnitInterval(new Hang(release)));
        App = builder.Build();
        App.MapEquilibriaWorker();
        App.Start();
    }

    public WebApplication App { get; }

    public JobClient Jobs => App.Services.GetRequiredService<JobClient>();

    public ConcurrentQueue<string> Lines { get; } = [];

    public bool IsHealthy =>
        App.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync().Result.Status == HealthStatus.Healthy;

    public string Solve(string model, string options = "") =>
        Jobs.Submit(
            "solve",
            $$"""{"file": "m.eqm" {{options}}}""",
            new Dictionary<string, byte[]> { ["m.eqm"] = Encoding.UTF8.GetBytes(model) }
        ).Id;

    public JobStatus Until(string id, Func<JobStatus, bool> reached)
    {
        Until(() => reached(Jobs.Status(id)));
        return Jobs.Status(id);
    }

    public void Until(Func<bool> reached) => WorkerProcess.Until(reached, () => string.Join('\n', Lines));

    public void Sql(string statement)
    {
        using var session = App.Services.GetRequiredService<Database>().Open();
        session.Execute($"{new Sql(statement)}");
    }

    public ILogger CreateLogger(string categoryName) =>
        categoryName.StartsWith("Equilibria", StringComparison.Ordinal)
            ? this
            : Microsoft.Extensions.Logging.Abstractions.NullLogger.Instance;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception exception,
        Func<TState, Exception, string> formatter
    ) => Lines.Enqueue(formatter(state, exception));

    public bool IsEnabled(LogLevel logLevel) => true;

    public IDisposable BeginScope<TState>(TState state) => null;

    public void Dispose()
    {
        if (isDisposed)
        {
            return;
        }

        isDisposed = true;
        release.Set();
        App.StopAsync().Wait();
        ((IDisposable)App).Dispose();
        scratch.Dispose();
    }

    private static Problem OnUnitInterval(ISampledMap map) => Problem.FromMap(map, FeasibleSet.Box([0], [1]));

    private sealed class Pull(double target) : ISampledMap
    {
        public void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result) =>
            result[0] =
                target >= 0
                    ? point[0] - target + 0.1 * random.NextNormal()
                    : throw new ArithmeticException("out of range");
    }

    private sealed class Hang(ManualResetEventSlim release) : ISampledMap
    {
        public void Sample(ReadOnlySpan<double> point, RandomSequence random, Span<double> result)
        {
            release.Wait();
            result[0] = point[0];
        }
    }
}
