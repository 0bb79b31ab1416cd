using System.Data.Common;
using System.Net;
using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using System.Text.Json;
using Equilibria.Data;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using static System.FormattableString;

namespace Equilibria.Worker.Http;

/// <summary>The routes under /jobs.</summary>
internal static class JobEndpoints
{
    public const string IdempotencyHeader = "Idempotency-Key";

    private const int UsualPage = 100;

    /// <summary>What a body may hold beside its files.</summary>
    private const int ArgumentBytes = 1 << 20;

    /// <summary>An unchanged status is repeated this often, so that proxies keep the connection.</summary>
    private const int LooksBetweenRepeats = 60;

    private static readonly TimeSpan Look = TimeSpan.FromMilliseconds(250);

    /// <summary>JSON is written with the API's own options, whatever the host's are.</summary>
    private static readonly JsonSerializerOptions Compact = new(Json.Records) { WriteIndented = false };

    public static RouteGroupBuilder Map(IEndpointRouteBuilder endpoints)
    {
        var jobs = endpoints.ServiceProvider.GetRequiredService<LocalJobs>();
        var options = endpoints.ServiceProvider.GetRequiredService<WorkerOptions>();
        var stopping = endpoints.ServiceProvider.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        var group = endpoints
            .MapGroup("/jobs")
            .AddEndpointFilter(new Guard(options))
            .WithTags("jobs")
            .ProducesProblem(400)
            .ProducesProblem(401)
            .ProducesProblem(403);
        MapQueue(group, jobs, options);
        MapJob(group.MapGroup("/{id}").ProducesProblem(404), jobs, stopping);
        return group;
    }

    private static void MapQueue(RouteGroupBuilder group, LocalJobs jobs, WorkerOptions options)
    {
        group
            .MapPost("", async (HttpContext context, [FromHeader(Name = IdempotencyHeader)] string? key) =>
            {
                var status = jobs.Submit(await ReadAsync(context, options), key);
                context.Response.Headers.Location =
                    $"{context.Request.PathBase}{context.Request.Path.Value!.TrimEnd('/')}/{status.Id}";
                return Reply(status, 202);
            })
            .WithSummary("Submits a job, with its files in base64. Once acknowledged, it is never lost.")
            .Accepts<Submission>("application/json")
            .Produces<JobStatus>(202)
            .ProducesProblem(409)
            .ProducesProblem(413)
            .ProducesProblem(429);
        group
            .MapGet("", (int? limit, string? after) => Reply(jobs.List(limit ?? UsualPage, after)))
            .WithSummary("Lists jobs, newest first; 'after' takes the 'next' of the page before.")
            .Produces<JobPage>();
    }

    private static void MapJob(RouteGroupBuilder job, LocalJobs jobs, CancellationToken stopping)
    {
        job.MapGet("", (string id) => Reply(jobs.Status(id))).WithSummary("A job's status.").Produces<JobStatus>();
        job.MapGet("/events", (string id, CancellationToken aborted) =>
                TypedResults.ServerSentEvents(Follow(jobs, jobs.Status(id), stopping, aborted))
            )
            .WithSummary("Sends the status as a server-sent event at each change, until the job ends.");
        job.MapGet("/result", (string id) => TypedResults.Text(jobs.Result(id), "application/json"))
            .WithSummary("What the direct command would have printed with --json.")
            .Produces<JsonElement>()
            .ProducesProblem(409);
        job.MapGet("/model", (string id) => TypedResults.Bytes(jobs.Model(id), "application/zip", "model.zip"))
            .WithSummary("A training job's ML.NET model.")
            .Produces(200, contentType: "application/zip")
            .ProducesProblem(409);
        job.MapPost("/cancel", (string id) => Reply(jobs.Cancel(id)))
            .WithSummary("Cancels a job, unless it has ended.")
            .Produces<JobStatus>();
        job.MapDelete("", (string id) =>
            {
                jobs.Delete(id);
                return TypedResults.NoContent();
            })
            .WithSummary("Deletes a job that has ended, with its files and its result.")
            .ProducesProblem(409);
    }

    private static IResult Reply<T>(T value, int status = 200) => Results.Json(value, Json.Records, statusCode: status);

    /// <summary>The body is read here, after the guard, so that a stranger's upload is never read at all.</summary>
    private static async Task<Submission> ReadAsync(HttpContext context, WorkerOptions options)
    {
        // Base64 takes four bytes for every three.
        long limit = options.MaxUploadBytes / 3 * 4 + ArgumentBytes;
        if (context.Request.ContentLength > limit)
        {
            throw Refusal.With(
                HttpStatusCode.RequestEntityTooLarge,
                Invariant($"a job may have at most {options.MaxUploadBytes:N0} bytes of files")
            );
        }

        if (!context.Request.HasJsonContentType())
        {
            throw Refusal.With(HttpStatusCode.UnsupportedMediaType, "the body must be application/json");
        }

        if (context.Features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } size)
        {
            size.MaxRequestBodySize = limit;
        }

        try
        {
            var submission = await JsonSerializer.DeserializeAsync<Submission>(
                context.Request.Body,
                Json.Records,
                context.RequestAborted
            );
            return submission?.Kind is null ? throw new JsonException("It names no kind.") : submission;
        }
        catch (JsonException error)
        {
            throw new InputException($"the body is not a valid job: {error.Message}");
        }
    }

    private static async IAsyncEnumerable<SseItem<string>> Follow(
        LocalJobs jobs,
        JobStatus status,
        CancellationToken stopping,
        [EnumeratorCancellation] CancellationToken aborted
    )
    {
        JobStatus? sent = null;
        for (int look = 0; !stopping.IsCancellationRequested && !aborted.IsCancellationRequested; look++)
        {
            if (status != sent || look % LooksBetweenRepeats == 0)
            {
                sent = status;
                yield return new(JsonSerializer.Serialize(status, Compact), "status");
            }

            if (status.HasEnded)
            {
                break;
            }

            await Task.Delay(Look, CancellationToken.None);
            try
            {
                status = jobs.Status(status.Id);
            }
            catch (Exception error) when (error is InputException or DbException)
            {
                break;
            }
        }
    }
}
