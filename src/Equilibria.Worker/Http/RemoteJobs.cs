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

    /// <summary>Long enough to upload and check the largest job.</summary>
    private static readonly TimeSpan RequestTimeout = TimeSpan.FromMinutes(10);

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
        client = new HttpClient(handler) { BaseAddress = address, Timeout = RequestTimeout };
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

        return Read<JobStatus>(request);
    }

    public JobPage List(int limit, string? after) =>
        Read<JobPage>(
            new(
                HttpMethod.Get,
                Invariant($"jobs?limit={limit}") + (after is null ? "" : $"&after={Uri.EscapeDataString(after)}")
            )
        );

    public JobStatus Status(string id) => Read<JobStatus>(For(id, ""));

    public string Result(string id) => Encoding.UTF8.GetString(Send(For(id, "/result")));

    public byte[] Model(string id) => Send(For(id, "/model"));

    public JobStatus Cancel(string id) => Read<JobStatus>(For(id, "/cancel", HttpMethod.Post));

    public void Dispose() => client.Dispose();

    private static HttpRequestMessage For(string id, string route, HttpMethod? method = null) =>
        new(method ?? HttpMethod.Get, $"jobs/{Uri.EscapeDataString(id)}{route}");

    private T Read<T>(HttpRequestMessage request) => Parse<T>(Send(request));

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

    private byte[] Send(HttpRequestMessage request)
    {
        try
        {
            using (request)
            using (var response = client.Send(request))
            {
                byte[] body = FileSource.ReadAll(response.Content.ReadAsStream(), "the answer", Limits.HeldBytes);
                if (response.IsSuccessStatusCode)
                {
                    return body;
                }

                string? given = Parse<Dictionary<string, JsonElement>>(body)?.GetValueOrDefault("detail").ToString();
                string detail = string.IsNullOrEmpty(given) ? $"the server answered {response.StatusCode}" : given;
                throw response.StatusCode == HttpStatusCode.ServiceUnavailable
                    ? new IOException(detail)
                    : new InputException(detail);
            }
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            throw new IOException($"no worker answers at {client.BaseAddress!.Authority}: {error.Message}", error);
        }
    }
}
