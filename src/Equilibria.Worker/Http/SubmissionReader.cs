using System.Data.Common;
using System.Net;
using System.Text.Json;
using Equilibria.Data;
using Equilibria.Worker.Execution;
using Equilibria.Worker.Isolation;
using Equilibria.Worker.Storage;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Hosting;
using static System.FormattableString;

namespace Equilibria.Worker.Http;

/// <summary>Takes a job from a request: reads it, has it checked, and stores it.</summary>
internal sealed class SubmissionReader(
    LocalJobs jobs,
    SubmissionChecker checker,
    HealthFaults faults,
    WorkerOptions options,
    IHostApplicationLifetime lifetime
)
{
    private const string CannotStore = "a submitted job cannot be stored";

    /// <summary>What a body may hold beside its files.</summary>
    private const int ArgumentBytes = 1 << 20;

    /// <summary>The check ends when its client gives up, or the worker stops.</summary>
    public async Task<JobStatus> SubmitAsync(HttpContext context, string? key)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(
            context.RequestAborted,
            lifetime.ApplicationStopping
        );
        try
        {
            var submission = await ReadAsync(context, stop.Token);
            var status = await BackgroundThread.Run(() =>
                jobs.Submit(submission, key, job => checker.Check(job, stop.Token))
            );
            faults.Clear(CannotStore);
            return status;
        }
        catch (OperationCanceledException)
        {
            throw Refusal.With(HttpStatusCode.ServiceUnavailable, "the worker is stopping; try again");
        }
        catch (DbException error)
        {
            faults.Report(CannotStore, StoreException.CauseOf(error));
            throw;
        }
    }

    /// <summary>The body is read here, after the guard, so that a stranger's upload is never read at all.</summary>
    private async Task<Submission> ReadAsync(HttpContext context, CancellationToken stop)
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
                stop
            );
            return submission?.Kind is null ? throw new JsonException("It names no kind.") : submission;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new InputException($"the body is not a valid job: {error.Message}");
        }
    }
}
