using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using Equilibria.Data;
using Equilibria.Learning.Files;
using Equilibria.Solving;
using Equilibria.Studies;
using Equilibria.Worker.Storage;

namespace Equilibria.Worker.Execution;

/// <summary>What a job leaves: the JSON that the direct command prints, and perhaps a file.</summary>
internal sealed record JobOutput(string Json, byte[]? Artifact = null);

/// <summary>What a running job is given. <paramref name="Parts"/> reads what its parts left.</summary>
internal sealed record JobContext(
    Attempt Attempt,
    FileSource Files,
    Checkpointing Checkpointing,
    int DefaultThreads,
    Func<List<byte[]>> Parts,
    CancellationToken Cancellation
)
{
    public int Threads(int? asked) => Math.Min(asked ?? DefaultThreads, Environment.ProcessorCount);

    public SolveOptions Options(SolveRequest request) =>
        request.ToOptions() with
        {
            Threads = Threads(request.Threads),
            Checkpointing = Checkpointing,
        };
}

internal interface IJobKind
{
    /// <summary>
    /// Reads everything that the job will read, and refuses a bad one. Returns into how many parts it splits; 0 for
    /// none.
    /// </summary>
    int Check(string arguments, FileSource files);

    JobOutput Run(JobContext job);
}

internal sealed class JobKinds
{
    private readonly Dictionary<string, IJobKind> kinds = new()
    {
        ["solve"] = new SolveKind(),
        ["train"] = new TrainKind(),
        ["study"] = new StudyKind(),
    };

    public static T Parse<T>(string arguments)
    {
        try
        {
            return JsonSerializer.Deserialize<T>(arguments, Json.Records) ?? throw new JsonException("They are null.");
        }
        catch (JsonException error)
        {
            throw new InputException($"the job's arguments are not valid: {error.Message}");
        }
    }

    public void Add(string name, IJobKind kind) => kinds.Add(name, kind);

    public IJobKind Find(string name) =>
        kinds.GetValueOrDefault(name)
        ?? throw new InputException(
            $"this worker has no kind of job {Spelling.Quote(name)} (it has {Spelling.List(kinds.Keys)})"
        );
}

internal sealed class SolveKind : IJobKind
{
    public int Check(string arguments, FileSource files)
    {
        JobKinds.Parse<SolveRequest>(arguments).Prepare(files);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Parse<SolveRequest>(job.Attempt.Arguments);
        return new(request.Prepare(job.Files)(job.Options(request), job.Cancellation).ToJson());
    }
}

internal sealed class ProblemKind(Func<JsonElement, Problem> create) : IJobKind
{
    public int Check(string arguments, FileSource files)
    {
        var (request, parameters) = Split(arguments);
        MethodCatalog.Find(request.ToOptions().Checked());
        try
        {
            create(parameters);
        }
        catch (Exception error)
            when (error
                    is KeyNotFoundException
                        or InvalidOperationException
                        or FormatException
                        or JsonException
                        or ArgumentException
            )
        {
            throw new InputException($"the job's parameters are not valid: {error.Message}");
        }

        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var (request, parameters) = Split(job.Attempt.Arguments);
        return new(Solver.Solve(create(parameters), job.Options(request), job.Cancellation).ToJson());
    }

    private static (SolveRequest Request, JsonElement Parameters) Split(string arguments)
    {
        var rest = JobKinds.Parse<JsonObject>(arguments);
        var parameters = JsonSerializer.SerializeToElement(rest["parameters"] ?? new JsonObject());
        rest.Remove("parameters");
        rest["file"] = "";
        return (JobKinds.Parse<SolveRequest>(rest.ToJsonString()), parameters);
    }
}

internal sealed class TrainKind : IJobKind
{
    public int Check(string arguments, FileSource files)
    {
        JobKinds.Parse<TrainRequest>(arguments).Read(files, default);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Parse<TrainRequest>(job.Attempt.Arguments);
        request = request with { Threads = job.Threads(request.Threads) };
        var result = request.Train(
            request.Read(job.Files, job.Cancellation),
            job.Checkpointing,
            null,
            job.Cancellation
        );
        return new(Json.Text(result.WriteJson), result.Model());
    }
}

/// <summary>
/// A study's replications are dealt out to parts, which any workers may take. Each part leaves its numbers, with its
/// seconds last.
/// </summary>
internal sealed class StudyKind : IJobKind
{
    private const int MostParts = 16;

    public int Check(string arguments, FileSource files) =>
        Math.Min(MostParts, JobKinds.Parse<StudyRequest>(arguments).Prepare(files).Units);

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Parse<StudyRequest>(job.Attempt.Arguments);
        var study = (request with { Threads = job.Threads(request.Threads) }).Prepare(job.Files, job.Cancellation);
        if (job.Attempt.Parent is not null)
        {
            var (numbers, seconds) = study.Run(
                job.Attempt.Part,
                job.Attempt.Parts,
                job.Checkpointing,
                null,
                job.Cancellation
            );
            return new("", MemoryMarshal.AsBytes<double>([.. numbers, seconds]).ToArray());
        }

        var parts = job.Parts().ConvertAll(bytes => MemoryMarshal.Cast<byte, double>(bytes.AsSpan()).ToArray());
        return new(Json.Text(study.Combine(parts, parts.Sum(part => part[^1])).WriteJson));
    }
}
