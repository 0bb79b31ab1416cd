using System.Net;
using System.Net.Http.Json;
using System.Net.Sockets;
using System.Text;
using Equilibria.Tests.Support;
using Equilibria.Worker;
using Xunit;

namespace Equilibria.Tests.Worker.Isolation;

/// <summary>One job cannot hurt another, or its worker.</summary>
public sealed class IsolationTests : ProcessTests
{
    private const string Crowd = """
        param n = 3
        player firm[i in 1..n]
          var q[i] in [0, 4]
          maximize (10 - sum(q[j] for j in 1..n) / n - i / n) * q[i] - q[i]^2
        """;

    [Fact]
    public async Task AJobOrACheckPastTheMemoryLimitFailsAlone()
    {
        string neighbour = Submit(EndlessSolve);
        string large = WorkerProcess.Store(Jobs, "solve", """{"file": "m.eqm", "set": {"n": 1000000}}""", Crowd);
        var worker = Start(
            "Equilibria__Slots=2",
            "Equilibria__MaxAttempts=1",
            "Equilibria__MaxJobMemoryBytes=50000000"
        );

        var failed = Until(large, status => status.HasEnded);
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var refused = await client.PostAsJsonAsync(
            $"{worker.Url}/jobs",
            new
            {
                kind = "solve",
                arguments = new { file = "m.eqm", set = new { n = 1_000_000 } },
                files = new Dictionary<string, byte[]> { ["m.eqm"] = Encoding.UTF8.GetBytes(Crowd) },
            }
        );

        Assert.Equal((JobState.Failed, 1), (failed.State, failed.Attempts));
        Assert.Contains("memory limit of 47 MB (Equilibria__MaxJobMemoryBytes)", failed.Error);
        Assert.Matches($@"\d{{4}}-\d\d-\d\dT[\d:.]+Z .*Job {large} failed: it needs more", worker.Log);
        Assert.Equal(HttpStatusCode.RequestEntityTooLarge, refused.StatusCode);
        Assert.Contains("memory limit", await refused.Content.ReadAsStringAsync());
        Assert.Equal((JobState.Running, 1), (Jobs.Status(neighbour).State, Jobs.Status(neighbour).Attempts));
    }

    [Fact]
    public void AJobWhoseProcessIsKilledGoesOnAndNoProcessOutlivesItsWorker()
    {
        string id = Submit(EndlessSolve);
        var worker = Start("Equilibria__ApiKey=sesame");
        double saved = Until(id, status => status.Progress > 0).Progress;
        Assert.DoesNotContain("sesame", File.ReadAllText($"/proc/{worker.Children.Single()}/environ"));

        WorkerProcess.Signal("KILL", worker.Children);
        Assert.Contains("was killed", Until(id, status => status.Error is not null).Error);
        Until(id, status => status is { Attempts: 2, Error: null } && status.Progress > saved);

        int child = worker.Children.Single();
        worker.Process.Kill();
        WorkerProcess.Until(() => !WorkerProcess.IsAlive(child), () => "the job's process lives on");
    }

    [Fact]
    public void AStopPutsBackAJobWhoseProcessDoesNotAnswer()
    {
        string id = Submit(EndlessSolve);
        var worker = Start();
        Until(id, status => status.Progress > 0);
        int child = worker.Children.Single();

        WorkerProcess.Signal("STOP", [child]);
        Command.Signal(worker.Process, "TERM");
        worker.Process.WaitForExit();

        Assert.Equal((0, JobState.Queued), (worker.Process.ExitCode, Jobs.Status(id).State));
        Assert.False(WorkerProcess.IsAlive(child));
        Assert.Empty(Jobs.Workers());
    }

    [Fact]
    public async Task AWorkerSendsItsServiceManagerSignsOfLife()
    {
        using var manager = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        manager.Bind(new UnixDomainSocketEndPoint(Scratch["notify"]));
        Start($"NOTIFY_SOCKET={Scratch["notify"]}", "WATCHDOG_USEC=300000");
        var message = new byte[100];

        for (int sign = 0; sign < 2; sign++)
        {
            int length = await manager.ReceiveAsync(message).WaitAsync(TimeSpan.FromMinutes(1));
            Assert.Equal("WATCHDOG=1", Encoding.ASCII.GetString(message, 0, length));
        }
    }

    [Fact]
    public void AJobThatIgnoresItsTimeLimitLosesItsSlot()
    {
        using var host = new OwnHost(options => options.MaxJobTime = TimeSpan.FromSeconds(5));
        string stuck = host.Jobs.Submit("hang", """{"threads": 1}""").Id;
        string next = host.Solve("var x\nminimize x^2");

        Assert.Equal(JobState.Succeeded, host.Until(next, status => status.HasEnded).State);
        Assert.Contains("time limit of 5 s (Equilibria__MaxJobTime)", host.Jobs.Status(stuck).Error);
    }

    [Fact]
    public void ACheckPastItsTimeLimitIsRefused()
    {
        using var host = new OwnHost(options => options.MaxCheckTime = TimeSpan.FromSeconds(0.2));

        var refusal = Assert.Throws<InputException>(() =>
            host.Jobs.Submit("hang", """{"method": "rsa", "options": {"step": "0.1"}, "threads": 1}""")
        );

        Assert.Contains("MaxCheckTime", refusal.Message);
    }

    [Fact]
    public void AJobPastItsTimeLimitIsRetriedFromItsCheckpoint()
    {
        string id = Submit(EndlessSolve);
        Start("Equilibria__MaxJobTime=00:00:06");
        var failed = Until(id, status => status.HasEnded);

        var retried = Command.Json("retry", id, "--store", Store);

        Assert.Equal(JobState.Failed, failed.State);
        Assert.True(failed.Progress > 0);
        Assert.InRange(retried.GetProperty("progress").GetDouble(), failed.Progress, 1);
        Until(id, status => status.Attempts == 2 && status.Progress > failed.Progress);
    }
}
