using System.Net;
using System.Text.Json;
using Equilibria.Data;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Equilibria.Worker.Http;

/// <summary>The routes under /jobs.</summary>
internal static class JobEndpoints
{
    public const string IdempotencyHeader = "Idempotency-Key";

    private const int UsualPage = 100;

    public static RouteGroupBuilder Map(IEndpointRouteBuilder endpoints)
    {
        var services = endpoints.ServiceProvider;
        var jobs = services.GetRequiredService<LocalJobs>();
        var group = endpoints
            .MapGroup("/jobs")
            .AddEndpointFilter(new AccessFilter(services.GetRequiredService<WorkerOptions>()))
            .WithTags("jobs")
            .ProducesProblem(400)
            .ProducesProblem(401)
            .ProducesProblem(403)
            .ProducesProblem(503);
        MapQueue(group, jobs, ActivatorUtilities.CreateInstance<SubmissionReader>(services));
        var job = group.MapGroup("/{id}").ProducesProblem(404);
        MapStatus(job, jobs, services.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping);
        MapOutputs(job, jobs);
        MapSteering(job, jobs);
        return group;
    }

    private static void MapQueue(RouteGroupBuilder group, LocalJobs jobs, SubmissionReader intake)
    {
        group
            .MapPost("", async (HttpContext context, [FromHeader(Name = IdempotencyHeader)] string? key) =>
            {
                var status = await intake.SubmitAsync(context, key);
                context.Response.Headers.Location =
                    $"{context.Request.PathBase}{context.Request.Path.Value!.TrimEnd('/')}/{status.Id}";
                return Reply(status, 202);
            })
            .Describe(
                ApiDocument.Submit,
                "Submits a job, with its files in base64. Once acknowledged, it is never lost."
            )
            .Accepts<Submission>("application/json")
            .Produces<JobStatus>(202)
            .ProducesProblem(409)
            .ProducesProblem(413)
            .ProducesProblem(422)
            .ProducesProblem(429);
        group
            .MapGet("", (int? limit, string? after, string? state) =>
                Reply(jobs.List(limit ?? UsualPage, after, state is null ? null : JobStates.Named(state)))
            )
            .Describe(
                "listJobs",
                "Lists jobs, or those in one state, newest first; 'after' takes the last page's 'next'."
            )
            .Produces<JobPage>();
        group
            .MapGet("/workers", () => Reply(jobs.Workers()))
            .Describe("listWorkers", "Lists the store's workers.")
            .Produces<List<WorkerStatus>>();
    }

    private static void MapStatus(RouteGroupBuilder job, LocalJobs jobs, CancellationToken stopping)
    {
        job.MapGet("", (string id) => Reply(jobs.Status(id)))
            .Describe("getStatus", "A job's status.")
            .Produces<JobStatus>();
        job.MapGet("/events", (string id, CancellationToken aborted) =>
                TypedResults.ServerSentEvents(StatusEvents.Follow(jobs, jobs.Status(id), stopping, aborted))
            )
            .Describe("followStatus", "Sends the status as a server-sent event at each change, until the job ends.");
        job.MapGet("/submission", (string id) => Reply(jobs.Submission(id)))
            .Describe("getSubmission", "The job as it was submitted, with its files.")
            .Produces<Submission>();
    }

    private static void MapOutputs(RouteGroupBuilder job, LocalJobs jobs)
    {
        job.MapGet("/result", (string id) => Results.Bytes(jobs.ResultBytes(id), "application/json"))
            .Describe("getResult", "What the direct command would have printed with --json.")
            .Produces<JsonElement>()
            .ProducesProblem(409);
        job.MapGet("/model", (string id) => TypedResults.Bytes(jobs.Model(id), "application/zip", "model.zip"))
            .Describe("getModel", "A training job's ML.NET model.")
            .Produces<Stream>(200, "application/zip")
            .ProducesProblem(409);
        job.MapGet("/rows", (string id) => TypedResults.Bytes(jobs.Rows(id), "text/csv; charset=utf-8", "rows.csv"))
            .Describe("getRows", "The table of a solve for each row of data.")
            .Produces<Stream>(200, "text/csv")
            .ProducesProblem(409);
        job.MapGet("/details", (string id) => Details(jobs, id))
            .Describe("getDetails", "What the command needs beyond the result to write a report; empty if nothing.")
            .Produces<Stream>(200, "application/gzip")
            .Produces((int)HttpStatusCode.NoContent)
            .ProducesProblem(409);
    }

    private static void MapSteering(RouteGroupBuilder job, LocalJobs jobs)
    {
        job.MapPost("/cancel", (string id) => Reply(jobs.Cancel(id)))
            .Describe("cancelJob", "Cancels a job, unless it has ended.")
            .Produces<JobStatus>();
        job.MapPost("/retry", (string id) => Reply(jobs.Retry(id)))
            .Describe("retryJob", "Queues a failed or cancelled job again.")
            .Produces<JobStatus>()
            .ProducesProblem(409)
            .ProducesProblem(429);
        job.MapDelete("", (string id) =>
            {
                jobs.Delete(id);
                return TypedResults.NoContent();
            })
            .Describe("deleteJob", "Deletes a job that has ended, with its files and its result.")
            .ProducesProblem(409);
    }

    private static RouteHandlerBuilder Describe(this RouteHandlerBuilder route, string operation, string summary) =>
        route.WithSummary(summary).WithMetadata(new ApiDocument.Operation(operation));

    private static IResult Details(LocalJobs jobs, string id) =>
        jobs.Details(id) is { } packed ? Results.Bytes(packed, "application/gzip") : Results.NoContent();

    /// <summary>JSON is written with the API's own options, whatever the host's are.</summary>
    private static IResult Reply<T>(T value, int status = 200) => Results.Json(value, Json.Records, statusCode: status);
}
