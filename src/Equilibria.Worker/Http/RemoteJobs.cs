using System.Net;
using System.Net.Http.Headers;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Worker.Http;

/// <summary>Jobs through a worker's HTTP API.</summary>
internal sealed class RemoteJobs : IJobs, IDisposable
{
    /// <summary>A newer server may add fields.</summary>
    private static readonly JsonSerializerOptions Lenient = new(Json.Records)
    {
        UnmappedMemberHandling = JsonUnmappedMemberHandling.Skip,
    };

    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(15);

    /// <summary>Long enough to upload and check the largest job, or to fetch its result.</summary>
    private static readonly TimeSpan BulkTimeout = TimeSpan.FromMinutes(10);

    /// <summary>For a status or a list. It outlasts the server's own wait for its store.</summary>
    private static readonly TimeSpan BriefTimeout = TimeSpan.FromSeconds(40);

    private readonly HttpClient client;

    public RemoteJobs(string server, string? apiKey)
    {
        if (
            !Uri.TryCreate(server.TrimEnd('/') + "/", UriKind.Absolute, out var address)
            || address.Scheme is not ("http" or "https")
        )
        {
            throw new InputException("--server takes an address such as http://localhost:5080");
        }

        var handler = new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseProxy = !address.IsLoopback,
            ConnectTimeout = ConnectTimeout,
        };
        client = new HttpClient(handler) { BaseAddress = address, Timeout = Timeout.InfiniteTimeSpan };
        if (!string.IsNullOrEmpty(apiKey))
        {
            if (!apiKey.All(c => c is > ' ' and <= '~'))
            {
                throw new InputException("the API key must be printable ASCII");
            }

            client.DefaultRequestHeaders.Authorization = new AuthenticationHeaderValue("Bearer", apiKey);
        }
    }

    /// <summary>A server trusts no one else's check, and makes its own.</summary>
    public JobStatus Submit(CheckedJob job, string? idempotencyKey)
    {
        var request = new HttpRequestMessage(HttpMethod.Post, "jobs")
        {
            Content = JsonContent.Create(job.Submission, options: Json.Records),
            Headers = { ExpectContinue = true },
        };
        if (idempotencyKey is not null)
        {
            request.Headers.TryAddWithoutValidation(JobEndpoints.IdempotencyHeader, idempotencyKey);
        }

        return Parse<JobStatus>(Send(request, BulkTimeout));
    }

    public JobPage List(int limit, string? after, JobState? state = null)
    {
        string afterPage = after is null ? "" : $"&after={Uri.EscapeDataString(after)}";
        string inState = state is { } only ? $"&state={only.Name()}" : "";
        return Read<JobPage>(new(HttpMethod.Get, Invariant($"jobs?limit={limit}{afterPage}{inState}")));
    }

    public List<WorkerStatus> Workers() => Read<List<WorkerStatus>>(new(HttpMethod.Get, "jobs/workers"));

    public JobStatus Status(string id) => Read<JobStatus>(For(id, ""));

    public string Result(string id) => Encoding.UTF8.GetString(Fetch(id, "/result"));

    public byte[] Model(string id) => Fetch(id, "/model");

    public byte[] Rows(string id) => Fetch(id, "/rows");

    public byte[]? Details(string id) => Fetch(id, "/details") is [_, ..] packed ? packed : null;

    public Submission Submission(string id) => Parse<Submission>(Fetch(id, "/submission"));

    public JobStatus Cancel(string id) => Read<JobStatus>(For(id, "/cancel", HttpMethod.Post));

    public JobStatus Retry(string id) => Read<JobStatus>(For(id, "/retry", HttpMethod.Post));

    public void Delete(string id) => Send(For(id, "", HttpMethod.Delete), BulkTimeout);

    /// <summary>Null if the worker's health check passes.</summary>
    public string? Trouble()
    {
        try
        {
            Send(new(HttpMethod.Get, "health"), BriefTimeout);
            return null;
        }
        catch (ServerAwayException)
        {
            return "its check fails; its log says why";
        }
        catch (Exception error) when (error is IOException or InputException)
        {
            return error.Message;
        }
    }

    public void Dispose() => client.Dispose();

    private static HttpRequestMessage For(string id, string route, HttpMethod? method = null) =>
        new(method ?? HttpMethod.Get, $"jobs/{Uri.EscapeDataString(id)}{route}");

    /// <summary>A proxy answers in words of its own, and not with problem details.</summary>
    private static string? DetailIn(byte[] body)
    {
        try
        {
            var problem = JsonSerializer.Deserialize<Dictionary<string, JsonElement>>(body);
            return problem?.GetValueOrDefault("detail").ToString() is { Length: > 0 } detail ? detail : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private byte[] Fetch(string id, string route) => Send(For(id, route), BulkTimeout);

    private T Read<T>(HttpRequestMessage request) => Parse<T>(Send(request, BriefTimeout));

    private Exception Failure(HttpStatusCode status, byte[] body)
    {
        string detail = DetailIn(body)
            ?? Invariant($"{client.BaseAddress!.Authority} answered {(int)status} ({status})");
        bool isAway =
            status is HttpStatusCode.BadGateway or HttpStatusCode.ServiceUnavailable or HttpStatusCode.GatewayTimeout;
        return isAway ? new ServerAwayException(detail) : new InputException(detail);
    }

    private T Parse<T>(byte[] body)
    {
        try
        {
            return JsonSerializer.Deserialize<T>(body, Lenient)!;
        }
        catch (JsonException)
        {
            throw new InputException($"{client.BaseAddress!.Authority} does not answer as an Equilibria worker does");
        }
    }

    private byte[] Send(HttpRequestMessage request, TimeSpan timeout)
    {
        using var deadline = new CancellationTokenSource(timeout);
        try
        {
            using (request)
            using (var response = client.Send(request, deadline.Token))
            {
                byte[] body = FileSource.ReadAll(response.Content.ReadAsStream(), "the answer", Limits.HeldBytes);
                return response.IsSuccessStatusCode ? body : throw Failure(response.StatusCode, body);
            }
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException)
        {
            throw new IOException($"no worker answers at {client.BaseAddress!.Authority}: {error.Message}", error);
        }
    }
}
