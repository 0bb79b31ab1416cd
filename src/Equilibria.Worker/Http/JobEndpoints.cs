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

    /// <summary>JSON is written with the API's own options, whatever the host's are.</summary>
    private static readonly JsonSerializerOptions Compact = new(Json.Records) { WriteIndented = false };

    public static RouteGroupBuilder Map(IEndpointRouteBuilder endpoints)
    {
        var (jobs, options) = (
            endpoints.ServiceProvider.GetRequiredService<LocalJobs>(),
            endpoints.ServiceProvider.GetRequiredService<WorkerOptions>()
        );
        var stopping = endpoints.ServiceProvider.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        var group = endpoints
            .MapGroup("/jobs")
            .AddEndpointFilter(new Guard(options))
            .WithTags("jobs")
            .ProducesProblem(400)
            .ProducesProblem(401)
            .ProducesProblem(403);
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
            .MapGet("", (int? limit, string? after) => Reply(jobs.List(limit ?? 100, after)))
            .WithSummary("Lists jobs, newest first; 'after' takes the 'next' of the page before.")
            .Produces<JobPage>();
        var job = group.MapGroup("/{id}").ProducesProblem(404);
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
        return group;
    }

    private static IResult Reply<T>(T value, int status = 200) => Results.Json(value, Json.Records, statusCode: status);

    /// <summary>The body is read here, after the guard, so that a stranger's upload is never read at all.</summary>
    private static async Task<Submission> ReadAsync(HttpContext context, WorkerOptions options)
    {
        long limit = options.MaxUploadBytes / 3 * 4 + (1 << 20);
        if (context.Request.ContentLength > limit)
        {
            throw Refusal.With(413, Invariant($"a job may have at most {options.MaxUploadBytes:N0} bytes of files"));
        }

        if (!context.Request.HasJsonContentType())
        {
            throw Refusal.With(415, "the body must be application/json");
        }

        if (context.Features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } size)
        {
            size.MaxRequestBodySize = limit;
        }

        try
        {
            return
                await JsonSerializer.DeserializeAsync<Submission>(
                    context.Request.Body,
                    Json.Records,
                    context.RequestAborted
                )
                    is { Kind: not null } submission
                ? submission
                : throw new JsonException("It names no kind.");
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
            // An unchanged status is repeated now and then, so that proxies keep the connection.
            if (status != sent || look % 60 == 0)
            {
                yield return new(JsonSerializer.Serialize(sent = status, Compact), "status");
            }

            if (status.HasEnded)
            {
                break;
            }

            await Task.Delay(250, CancellationToken.None);
            try
            {
                status = jobs.Status(status.Id);
            }
            catch (Exception error) when (error is InputException or System.Data.Common.DbException)
            {
                break;
            }
        }
    }
}
