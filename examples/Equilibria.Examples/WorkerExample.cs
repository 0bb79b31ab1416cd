using Equilibria.Worker;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Equilibria.Examples;

/// <summary>The worker in a host of your own, with your own problem as a kind of job.</summary>
internal static class WorkerExample
{
    public static bool Run()
    {
        var folder = Directory.CreateTempSubdirectory();
        string store = Path.Combine(folder.FullName, "jobs.db");

        var builder = WebApplication.CreateSlimBuilder();
        builder
            .Services.AddEquilibriaWorker(options => options.Store = store)
            .AddProblem("lorry", parameters =>
                Problem.FromMap(
                    new SimulatorExample(),
                    FeasibleSet.Simplex(3, parameters.GetProperty("load").GetDouble())
                )
            );
        builder.Logging.SetMinimumLevel(LogLevel.Warning);
        using var app = builder.Build();
        app.Urls.Add("http://127.0.0.1:0");
        app.MapEquilibriaWorker();
        app.Start();

        var jobs = app.Services.GetRequiredService<JobClient>();
        string id = jobs.Submit("lorry", """{"parameters": {"load": 80}, "tolerance": 0.01}""").Id;
        while (jobs.Status(id).State is JobState.Queued or JobState.Running)
        {
            Thread.Sleep(100);
        }

        string? result = jobs.Result(id);
        Console.WriteLine($"job {id}: {jobs.Status(id).State}");

        app.StopAsync().Wait();
        Microsoft.Data.Sqlite.SqliteConnection.ClearAllPools();
        folder.Delete(recursive: true);
        return result?.Contains("\"converged\"", StringComparison.Ordinal) == true;
    }
}
