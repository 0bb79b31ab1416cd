using System.Security.Cryptography;
using System.Text;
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

    /// <summary>
    /// Raised after a job is stored, so that a dispatcher in this process need not wait for its next look.
    /// </summary>
    public event Action? Submitted;

    public JobStatus Submit(Submission submission, string? idempotencyKey)
    {
        var files = new JobFiles(submission.Files ?? []);
        if (files.Bytes > options.MaxUploadBytes || files.Content.Count > MostFiles)
        {
            throw Refusal.With(
                413,
                Invariant(
                    $"a job may have at most {MostFiles} files and {options.MaxUploadBytes:N0} bytes of them (Equilibria__MaxUploadBytes), and this one has {files.Bytes:N0}"
                )
            );
        }

        if (idempotencyKey is { Length: 0 or > 200 } || idempotencyKey?.Any(char.IsControl) == true)
        {
            throw new InputException("an idempotency key has 1 to 200 printable characters");
        }

        string arguments =
            submission.Arguments.ValueKind == System.Text.Json.JsonValueKind.Object
                ? submission.Arguments.GetRawText()
                : throw new InputException("the arguments must be a JSON object");
        int parts = kinds.Find(submission.Kind).Check(arguments, files);
        string id = store.Add(
            submission.Kind,
            arguments,
            files.Content,
            parts,
            idempotencyKey,
            Digest(submission, files),
            options.MaxQueueLength
        );
        Submitted?.Invoke();
        return Status(id);
    }

    public JobPage List(int limit, string? after)
    {
        if (limit is < 1 or > LargestPage)
        {
            throw new InputException(Invariant($"a page holds 1 to {LargestPage} jobs"));
        }

        return store.List(
            limit,
            after is null ? long.MaxValue
                : long.TryParse(after, out long position) ? position
                : throw new InputException("'after' must be the 'next' of an earlier page")
        );
    }

    public JobStatus Status(string id) =>
        (id.All(char.IsAsciiLetterOrDigit) ? store.Status(id) : null)
        ?? throw Refusal.With(404, $"there is no job {Spelling.Quote(id)}");

    public string Result(string id) => store.Result(Succeeded(id));

    public byte[] Model(string id) =>
        store.Artifact(Succeeded(id)) ?? throw Refusal.With(404, $"the job {id} made no model");

    public JobStatus Cancel(string id)
    {
        store.Cancel(Status(id).Id);
        return Status(id);
    }

    public void Delete(string id) =>
        store.Delete(
            Status(id).HasEnded ? id : throw Refusal.With(409, $"the job {id} has not ended; cancel it first")
        );

    private static string Digest(Submission submission, JobFiles files)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(
            Encoding.UTF8.GetBytes(submission.Kind + System.Text.Json.JsonSerializer.Serialize(submission.Arguments))
        );
        foreach (var (name, content) in files.Content.OrderBy(file => file.Key, StringComparer.Ordinal))
        {
            hash.AppendData(Encoding.UTF8.GetBytes(Invariant($"\0{name}\0{content.Length}\0")));
            hash.AppendData(content);
        }

        return Convert.ToHexString(hash.GetHashAndReset());
    }

    private string Succeeded(string id) =>
        Status(id) is var status && status.State == JobState.Succeeded
            ? id
            : throw Refusal.With(
                409,
                $"the job {id} has no result: its state is {status.StateName}{(status.Error is null ? "" : $" ({status.Error})")}"
            );
}
