using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Equilibria.Data;
using Equilibria.Worker.Execution;
using Equilibria.Worker.Storage;
using static System.FormattableString;

namespace Equilibria.Worker;

/// <summary>Jobs straight on the store. It needs no running worker.</summary>
internal sealed class LocalJobs(JobStore store, JobKinds kinds, WorkerOptions options) : IJobs
{
    public const int LargestPage = 1000;
    private const int MostFiles = 1000;
    private const int LongestKey = 200;

    /// <summary>
    /// Raised after a job is stored, so that a dispatcher in this process need not wait for its next look.
    /// </summary>
    public event Action? Submitted;

    public JobStatus Submit(Submission submission, string? idempotencyKey) =>
        Submit(submission, idempotencyKey, parts: null);

    public JobStatus Submit(CheckedJob job, string? idempotencyKey) =>
        Submit(job.Submission, idempotencyKey, job.Parts);

    public JobPage List(int limit, string? after)
    {
        if (limit is < 1 or > LargestPage)
        {
            throw new InputException(Invariant($"a page holds 1 to {LargestPage} jobs"));
        }

        long position = long.MaxValue;
        if (after is not null && !long.TryParse(after, out position))
        {
            throw new InputException("'after' must be the 'next' of an earlier page");
        }

        return store.List(limit, position);
    }

    public JobStatus Status(string id)
    {
        var status = id.All(char.IsAsciiLetterOrDigit) ? store.Status(id) : null;
        return status ?? throw Refusal.With(HttpStatusCode.NotFound, $"there is no job {Spelling.Quote(id)}");
    }

    public string Result(string id)
    {
        RequireSuccess(id);
        return store.Result(id);
    }

    public byte[] Model(string id)
    {
        RequireSuccess(id);
        return store.Artifact(id) ?? throw Refusal.With(HttpStatusCode.NotFound, $"the job {id} made no model");
    }

    public JobStatus Cancel(string id)
    {
        store.Cancel(Status(id).Id);
        return Status(id);
    }

    public void Delete(string id)
    {
        if (!Status(id).HasEnded)
        {
            throw Refusal.With(HttpStatusCode.Conflict, $"the job {id} has not ended; cancel it first");
        }

        store.Delete(id);
    }

    private static string Digest(Submission submission, JobFiles files)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(Encoding.UTF8.GetBytes(submission.Kind + JsonSerializer.Serialize(submission.Arguments)));
        foreach (var (name, content) in files.Content.OrderBy(file => file.Key, StringComparer.Ordinal))
        {
            hash.AppendData(Encoding.UTF8.GetBytes(Invariant($"\0{name}\0{content.Length}\0")));
            hash.AppendData(content);
        }

        return Convert.ToHexString(hash.GetHashAndReset());
    }

    /// <summary>The parts are null for a job that has yet to be checked.</summary>
    private JobStatus Submit(Submission submission, string? key, int? parts)
    {
        var files = new JobFiles(submission.Files ?? []);
        if (files.Bytes > options.MaxUploadBytes || files.Content.Count > MostFiles)
        {
            throw Refusal.With(
                HttpStatusCode.RequestEntityTooLarge,
                Invariant($"a job may have at most {MostFiles} files and {options.MaxUploadBytes:N0} ")
                    + Invariant($"bytes of them (Equilibria__MaxUploadBytes), and this one has {files.Bytes:N0}")
            );
        }

        if (key is not null && (key.Length is 0 or > LongestKey || key.Any(char.IsControl)))
        {
            throw new InputException(Invariant($"an idempotency key has 1 to {LongestKey} printable characters"));
        }

        if (submission.Arguments.ValueKind != JsonValueKind.Object)
        {
            throw new InputException("the arguments must be a JSON object");
        }

        string arguments = submission.Arguments.GetRawText();
        parts ??= kinds.Find(submission.Kind).Check(arguments, files);
        string id = store.Add(
            submission.Kind,
            arguments,
            files.Content,
            parts.Value,
            key,
            Digest(submission, files),
            options.MaxQueueLength
        );
        Submitted?.Invoke();
        return Status(id);
    }

    private void RequireSuccess(string id)
    {
        var status = Status(id);
        if (status.State != JobState.Succeeded)
        {
            string cause = status.Error is null ? "" : $" ({status.Error})";
            throw Refusal.With(
                HttpStatusCode.Conflict,
                $"the job {id} has no result: its state is {status.StateName}{cause}"
            );
        }
    }
}
