using System.Diagnostics.Metrics;
using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using Microsoft.Extensions.DependencyInjection;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Worker.Http;

/// <summary>The API and the extension points, in a host of the test's own.</summary>
public sealed class HttpTests : IDisposable
{
    private const string Bowl = "var x\nminimize (x - 3)^2";

    private readonly Scratch scratch = new();
    private readonly HttpClient client = new(new SocketsHttpHandler { UseProxy = false });
    private OwnHost host;

    public void Dispose()
    {
        host?.Dispose();
        client.Dispose();
        scratch.Dispose();
    }

    [Fact]
    public async Task AJobGoesFromSubmissionToDeletion()
    {
        Start();
        var accepted = await Post(Bowl, key: "first");
        Assert.Equal(HttpStatusCode.Accepted, accepted.StatusCode);
        string path = accepted.Headers.Location.ToString();
        Assert.Contains(
            "\"state\":\"succeeded\"",
            (await client.GetStringAsync($"{path}/events")).Trim().Split('\n')[^1]
        );
        Near(3, (await Get($"{path}/result")).At("variables", "x", "value"), 1e-9);
        Assert.Equal(path, (await Post(Bowl, key: "first")).Headers.Location.ToString());
        await AssertProblem(409, "another job", await Post(Bowl + " + 1", key: "first"));
        Assert.Equal(HttpStatusCode.NoContent, (await client.DeleteAsync(path)).StatusCode);
        await AssertProblem(404, "no job", await client.GetAsync(path));
    }

    [Fact]
    public async Task ListsComeInPages()
    {
        Start();
        var paths = new List<string>();
        for (int k = 0; k < 3; k++)
        {
            paths.Insert(0, (await Post(Bowl)).Headers.Location.ToString());
        }

        var first = await Get("/jobs?limit=2");
        var second = await Get($"/jobs?limit=2&after={first.GetProperty("next")}");
        Assert.Equal(
            paths,
            new[] { first, second }
                .SelectMany(page => page.GetProperty("jobs").EnumerateArray())
                .Select(job => $"/jobs/{job.GetProperty("id")}")
        );
        Assert.Equal(JsonValueKind.Null, second.GetProperty("next").ValueKind);
    }

    [Fact]
    public async Task BadSubmissionsAreRefusedWithTheirPlace()
    {
        Start(options => (options.MaxUploadBytes, options.MaxQueueLength) = (1000, 1));
        var problem = await AssertProblem(400, "'y' is not declared", await Post("var x\nminimize y"));
        Assert.Equal((2, 10), (problem.GetProperty("line").GetInt32(), problem.GetProperty("column").GetInt32()));
        string onDisk = scratch.Write("local.csv", "a\n1\n");
        foreach (string path in new[] { onDisk, Path.GetRelativePath(".", onDisk) })
        {
            await AssertProblem(
                400,
                "came with the job",
                await Post($"random d ~ rows(\"{path}\")\nvar x\nminimize (x - d.a)^2")
            );
        }

        await AssertProblem(413, "at most", await Post(Bowl + new string(' ', 2000)));
        await AssertProblem(400, "not a valid job", await client.PostAsJsonAsync("/jobs", 5));
        await AssertProblem(
            400,
            "tolerence",
            await client.PostAsJsonAsync("/jobs", new { kind = "solve", arguments = new { file = "m", tolerence = 1 } })
        );
        string endless = (
            await Post(
                "random z ~ normal(0, 1)\nvar x\nminimize abs(x - z) + x^2",
                new
                {
                    file = "m.eqm",
                    method = "rsa",
                    samples = 10_000_000_000_000,
                }
            )
        ).Headers.Location.ToString();
        await AssertProblem(429, "queue is full", await Post(Bowl));
        await AssertProblem(409, "cancel it first", await client.DeleteAsync(endless));
        Assert.Contains(
            "cancelled",
            await (await client.PostAsync($"{endless}/cancel", null)).Content.ReadAsStringAsync()
        );
    }

    [Theory]
    [InlineData("""{"kind": "solve", "arguments": {"file": "mé.eqm"}}""")]
    [InlineData("""{"kind": "solvé", "arguments": {}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": "\ud800"}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": "m"}, "files": {"\ud800": ""}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": "m"}, "files": {"m": null}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": "m", "options": {"mu": null}}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": "m", "sweep": {"steps": 3}}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": "\u0000"}}""")]
    [InlineData("""{"kind": "solve", "arguments": {"file": null}}""")]
    [InlineData("""{"kind": "solve"}""")]
    [InlineData("""{"kind": "study", "arguments": {"name": "all", "methods": [null]}}""")]
    [InlineData("""{"kind": "train", "arguments": {"file": "m", "ignore": [null]}}""")]
    [InlineData("""{"kind": "pull", "arguments": {"seed": 1, "seed": 2}}""")]
    [InlineData(
        """{"kind": "pull", "arguments": {"parameters": {"to": 1}, "method": "hsa", "options": {"mu": "x"}}}"""
    )]
    [InlineData("null")]
    [InlineData("")]
    public async Task AMalformedBodyIsTheClientsFault(string body)
    {
        Start();
        using var content = new ByteArrayContent(Encoding.Latin1.GetBytes(body));
        content.Headers.ContentType = new("application/json");

        Assert.InRange((int)(await client.PostAsync("/jobs", content)).StatusCode, 400, 499);
    }

    [Theory]
    [InlineData("Origin", "https://page.example")]
    [InlineData("Host", "rebound.example")]
    public async Task AWebPageCannotSubmit(string header, string value)
    {
        Start();
        client.DefaultRequestHeaders.Add(header, value);
        await AssertProblem(403, "served", await Post(Bowl));
    }

    [Fact]
    public async Task AKeyIsAskedForOnceItIsSet()
    {
        Start(options => options.ApiKey = "sesame");
        await AssertProblem(401, "API key", await client.GetAsync("/jobs"));
        client.DefaultRequestHeaders.Authorization = new("Bearer", "sesame");
        Assert.Equal(HttpStatusCode.Accepted, (await Post(Bowl)).StatusCode);
    }

    [Fact]
    public void OwnProblemsRunAndOneThatKeepsThrowingFails()
    {
        var states = new List<object>();
        using var listener = new MeterListener();
        Start(options => options.MaxAttempts = 2);
        var meters = host.App.Services.GetRequiredService<IMeterFactory>();
        listener.InstrumentPublished = (instrument, self) =>
        {
            if (instrument.Name == "equilibria.jobs.finished" && instrument.Meter.Scope == meters)
            {
                self.EnableMeasurementEvents(instrument);
            }
        };
        listener.SetMeasurementEventCallback<long>((_, _, tags, _) => states.Add(tags[1].Value));
        listener.Start();
        var jobs = host.App.Services.GetRequiredService<JobClient>();
        string broken = jobs.Submit("pull", """{"parameters": {"to": -1}}""").Id;
        string sound = jobs.Submit("pull", """{"parameters": {"to": 0.25}, "tolerance": 0.01}""").Id;
        WorkerProcess.Until(() => states.Count == 2, () => $"{jobs.Status(broken)}");
        var status = jobs.Status(broken);
        Assert.Equal(
            (JobState.Failed, 2, "ArithmeticException: out of range"),
            (status.State, status.Attempts, status.Error)
        );
        Near(0.25, JsonElement.Parse(jobs.Result(sound)).At("variables", "x[1]", "value"), 0.02);
        Assert.Equal(["failed", "succeeded"], states.Cast<string>().Order());
        Refusal(() => jobs.Submit("pull", "{}"));
    }

    [Fact]
    public void TheQueueIsMeasured()
    {
        Start();
        var gauges = new Dictionary<string, double>();
        using var listener = new MeterListener();
        var meters = host.App.Services.GetRequiredService<IMeterFactory>();
        listener.InstrumentPublished = (instrument, self) =>
        {
            if (instrument.IsObservable && instrument.Meter.Scope == meters)
            {
                self.EnableMeasurementEvents(instrument);
            }
        };
        listener.SetMeasurementEventCallback<long>((gauge, value, _, _) => gauges[gauge.Name] = value);
        listener.SetMeasurementEventCallback<double>((gauge, value, _, _) => gauges[gauge.Name] = value);
        listener.Start();
        host.Until(host.Jobs.Submit("hang", """{"threads": 1}""").Id, status => status.State == JobState.Running);
        host.Solve(Bowl);
        host.Solve(Bowl);

        host.Until(() =>
        {
            listener.RecordObservableInstruments();
            return gauges["equilibria.queue.depth"] == 2;
        });
        Assert.InRange(gauges["equilibria.queue.oldest_age"], 1e-3, 600);
    }

    [Fact]
    public async Task TheCommandServesHealthAndOpenApiAndKeepsToLoopback()
    {
        using var worker = new WorkerProcess(["dotnet", Command.Executable], scratch["jobs.db"]);
        client.BaseAddress = new Uri(worker.Url);
        Assert.Equal("Healthy", await client.GetStringAsync("/health"));
        var document = await Get("/openapi/v1.json");
        var operations = document
            .GetProperty("paths")
            .EnumerateObject()
            .SelectMany(path => path.Value.EnumerateObject());
        var components = document.GetProperty("components");
        string Schema(string name) => components.GetProperty("schemas").GetProperty(name).ToString();
        Assert.True(document.GetProperty("paths").TryGetProperty("/jobs/{id}/events", out _));
        Assert.Distinct(operations.Select(operation => operation.Value.GetProperty("operationId").GetString()));
        Assert.Contains("X-Api-Key", components.GetProperty("securitySchemes").ToString());
        Assert.Contains("time_limit", Schema("SolveRequest"));
        Assert.Contains("no_bias", Schema("TrainRequest"));
        Assert.All(Regex.Matches(document.ToString(), "#/components/schemas/(\\w+)"), link =>
            Assert.NotEmpty(Schema(link.Groups[1].Value))
        );
        var exposed = Command.Run("worker", "--store", scratch["other.db"], "--urls", "http://0.0.0.0:0");
        Assert.Equal(2, exposed.Code);
        Assert.Contains("needs an API key", exposed.Error);
    }

    private static async Task<JsonElement> AssertProblem(int status, string detail, HttpResponseMessage response)
    {
        var problem = await response.Content.ReadFromJsonAsync<JsonElement>();
        Assert.Equal(
            (status, "application/problem+json"),
            ((int)response.StatusCode, response.Content.Headers.ContentType.MediaType)
        );
        Assert.Contains(detail, problem.GetProperty("detail").GetString());
        return problem;
    }

    private void Start(Action<WorkerOptions> configure = null)
    {
        host = new OwnHost(configure);
        client.BaseAddress = new Uri(host.App.Urls.Single());
    }

    private Task<JsonElement> Get(string path) => client.GetFromJsonAsync<JsonElement>(path);

    private Task<HttpResponseMessage> Post(string model, object arguments = null, string key = null)
    {
        var request = new HttpRequestMessage(HttpMethod.Post, "/jobs")
        {
            Content = JsonContent.Create(
                new
                {
                    kind = "solve",
                    arguments = arguments ?? new { file = "m.eqm" },
                    files = new Dictionary<string, byte[]> { ["m.eqm"] = Encoding.UTF8.GetBytes(model) },
                }
            ),
        };
        if (key is not null)
        {
            request.Headers.Add("Idempotency-Key", key);
        }

        return client.SendAsync(request);
    }
}
