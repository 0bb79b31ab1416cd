using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Equilibria.Data;
using Equilibria.Worker.Kinds;
using Equilibria.Worker.Storage;
using static System.FormattableString;

namespace Equilibria.Worker;

/// <summary>Jobs straight on the store. It needs no running worker.</summary>
internal sealed class LocalJobs(Database database, WorkerOptions options) : IJobs
{
    public const int LargestPage = 1000;
    private const int MostFiles = 1000;
    private const int LongestKey = 200;

    private readonly JobStore store = new(database);
    private readonly StatusReader statuses = new(database);

    /// <summary>
    /// Raised after a job is queued, so that a dispatcher in this process need not wait for its next poll.
    /// </summary>
    public event Action? Queued;

    public JobStatus Submit(CheckedJob job, string? idempotencyKey) =>
        Submit(job.Submission, idempotencyKey, given => job with { Submission = given });

    /// <summary>What is cheap to refuse is refused before the check.</summary>
    public JobStatus Submit(Submission submission, string? key, Func<Submission, CheckedJob> check)
    {
        var files = new JobFiles(submission.Files ?? []);
        RequireWithinLimits(files, key);
        string digest = Digest(submission, files);
        var job = check(submission with { Files = files.Content });
        string id = store.Add(job, key, digest, options.MaxQueueLength);
        Queued?.Invoke();
        return Status(id);
    }

    public List<WorkerStatus> Workers() => new WorkerRegistry(database).List();

    public JobPage List(int limit, string? after, JobState? state = null)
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

        return statuses.List(limit, position, state);
    }

    public JobStatus Status(string id) =>
        (id.All(char.IsAsciiLetterOrDigit) ? statuses.Status(id) : null) ?? throw NoJob(id);

    public string Result(string id) => Encoding.UTF8.GetString(ResultBytes(id));

    public byte[] ResultBytes(string id)
    {
        RequireSuccess(id);
        return store.Result(id) ?? throw NoJob(id);
    }

    public byte[] Model(string id) => Artifact(id, "train", "model");

    public byte[] Rows(string id) => Artifact(id, "solve", "rows");

    public byte[]? Details(string id)
    {
        RequireSuccess(id);
        return store.Details(id);
    }

    public Submission Submission(string id) => store.Submission(Status(id).Id) ?? throw NoJob(id);

    public JobStatus Cancel(string id)
    {
        store.Cancel(Status(id).Id);
        return Status(id);
    }

    public JobStatus Retry(string id)
    {
        if (Status(id).State is not (JobState.Failed or JobState.Cancelled) and var state)
        {
            throw Refusal.With(
                HttpStatusCode.Conflict,
                $"the job {id} is {state.Name()}; only a failed or cancelled one can be retried"
            );
        }

        store.Retry(id, options.MaxQueueLength);
        Queued?.Invoke();
        return Status(id);
    }

    public void Delete(string id)
    {
        if (!store.Delete(Status(id).Id))
        {
            throw Refusal.With(HttpStatusCode.Conflict, $"the job {id} has not ended; cancel it first");
        }

        database.Shrink(mayRebuild: false);
    }

    private static InputException NoJob(string id) =>
        Refusal.With(HttpStatusCode.NotFound, $"there is no job {Spelling.Quote(id)}");

    /// <summary>The parser leaves text in a <see cref="JsonElement"/> unchecked until it is read.</summary>
    private static string CanonicalText(JsonElement arguments)
    {
        if (arguments.ValueKind != JsonValueKind.Object)
        {
            throw new InputException("the arguments must be a JSON object");
        }

        try
        {
            _ = arguments.GetRawText();
            return JsonSerializer.Serialize(arguments);
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException or JsonException)
        {
            throw new InputException("the arguments hold text that is not valid Unicode; send them in UTF-8");
        }
    }

    private static string Digest(Submission submission, JobFiles files)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(Encoding.UTF8.GetBytes(submission.Kind + CanonicalText(submission.Arguments)));
        foreach (var (name, content) in files.Content.OrderBy(file => file.Key, StringComparer.Ordinal))
        {
            hash.AppendData(Encoding.UTF8.GetBytes(Invariant($"\0{name}\0{content.Length}\0")));
            hash.AppendData(content);
        }

        return Convert.ToHexString(hash.GetHashAndReset());
    }

    private void RequireWithinLimits(JobFiles files, string? key)
    {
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
    }

    private void RequireSuccess(string id)
    {
        var status = Status(id);
        if (status.State != JobState.Succeeded)
        {
            string cause = status.Error is null ? "" : $" ({status.Error})";
            throw Refusal.With(
                HttpStatusCode.Conflict,
                $"the job {id} has no result: its state is {status.State.Name()}{cause}"
            );
        }
    }

    private byte[] Artifact(string id, string kind, string what)
    {
        RequireSuccess(id);
        return (Status(id).Kind == kind ? store.Artifact(id) : null)
            ?? throw Refusal.With(HttpStatusCode.NotFound, $"the job {id} made no {what}");
    }
}
