using System.Text.RegularExpressions;
using Equilibria.Tests.Support;
using Equilibria.Tests.Worker.Isolation;
using Equilibria.Worker;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Xunit;

namespace Equilibria.Tests.Worker;

/// <summary>The job commands, as an operator types them.</summary>
public sealed partial class JobCommandTests : ProcessTests
{
    [Theory]
    [InlineData("solve examples/newsvendors.eqm --tolerance 0.01 --seed 3", "--output --scenarios --report")]
    [InlineData("solve examples/capacity-market.eqm --tolerance 0.05", "--output --scenarios --report")]
    [InlineData("solve examples/many-firms.eqm --sweep n=2:4:3", "--output --report")]
    [InlineData("solve examples/weekly-market.eqm --each examples/weekly-market.csv --only price", "--output")]
    [InlineData("solve examples/weekly-market.eqm --sweep cost[gas]=5:60:7", "--output")]
    [InlineData("fit examples/weekly-market.eqm examples/weekly-market.csv --estimate cost", "--output --report")]
    [InlineData("solve examples/carbon-tax.eqm", "--output --scenarios --report")]
    [InlineData("solve examples/diet.mps", "--output --report")]
    [InlineData("solve examples/farmer.cor", "--output --report")]
    [InlineData("solve examples/newsvendors.eqm --gap 1e-4", "--output")]
    [InlineData("train datasets/breast-cancer/wdbc.csv --label diagnosis --tune", "--output --report")]
    public void AResultWritesTheDirectCommandsFiles(string job, string flags)
    {
        string[] Files(string folder) =>
            [.. flags.Split(' ').SelectMany(flag => new[] { flag, Scratch[folder + flag] })];
        string id = Submit(job.Split(' '));
        var worker = Start();

        var direct = Command.Run([.. job.Split(' '), .. Files("direct")]);
        var stored = Command.Run(["result", id, "--wait", "--server", worker.Url, .. Files("stored")]);

        Assert.Equal((0, direct.Error), (stored.Code, stored.Error));
        Assert.All(flags.Split(' '), flag => Assert.Equal(Timeless($"direct{flag}"), Timeless($"stored{flag}")));
    }

    [Theory]
    [InlineData("--method hsa --option mu=abc", "mu must be a number")]
    [InlineData("--method itr --option step-decay=0.1", "step-decay above eta-decay")]
    [InlineData("--method ssmd --option rule=fast", "must be one of")]
    [InlineData("--sweep m=1:2:3", "'m'")]
    [InlineData("--sweep n=1:2:1", "2 to 10,000 steps")]
    public void ABadOptionIsRefusedOnSubmission(string options, string cause)
    {
        var outcome = Command.Run([
            "submit",
            "solve",
            "examples/many-firms.eqm",
            "--set",
            "n=3",
            .. options.Split(' '),
            "--store",
            Store,
        ]);

        Assert.Equal(2, outcome.Code);
        Assert.Contains(cause, outcome.Error);
        Assert.False(File.Exists(Store));
    }

    [Theory]
    [InlineData("examples/duopoly.eqm")]
    [InlineData("steplengths-network")]
    public void AStudysBadOptionIsRefusedOnSubmission(string name) =>
        Assert.Contains(
            "mu must be a number",
            Command.Run("submit", "study", name, "--methods", "rsa,hsa:mu=abc", "--store", Store).Error
        );

    [Fact]
    public void OnlyTheSubmissionThatMakesAStoreWarns()
    {
        string Warnings() => Command.Run("submit", "solve", "examples/duopoly.eqm", "--store", Store).Error;

        Assert.Contains("a new one was made", Warnings());
        Assert.Empty(Warnings());
    }

    [Theory]
    [InlineData("{", "error: appsettings.json: the settings are not valid JSON")]
    [InlineData("""{"Equilibria": {"Stor": "a.db"}}""", "did you mean 'Store'")]
    public void ASlipInTheSettingsFileIsNamed(string settings, string message)
    {
        Scratch.Write("appsettings.json", settings);
        var info = Command.Info("jobs");
        info.WorkingDirectory = Scratch.Folder;

        Assert.Contains(message, Command.Run(info).Error);
    }

    [Fact]
    public void JobsAreFilteredRetriedAndDeletedThroughAServer()
    {
        string id = Submit(EndlessSolve);
        string[] server = ["--server", Start().Url];
        string worker = Until(id, status => status.Worker is not null).Worker;

        Assert.Contains(worker, Command.Run(["workers", .. server]).Output);
        Assert.Contains(worker, Command.Run(["status", id, .. server]).Output);
        Assert.Contains("cancel it first", Command.Run(["delete", id, .. server]).Error);
        Jobs.Cancel(id);
        Assert.Equal(0, Command.Json(["jobs", "--state", "running", .. server]).GetArrayLength());
        Command.Json(["retry", id, .. server]);
        Until(id, status => status is { State: JobState.Running, Attempts: 2 });
        Jobs.Cancel(id);
        Assert.Equal(0, Command.Run(["delete", id, .. server]).Code);
        Assert.Empty(Jobs.List(10, null).Jobs);
        Assert.Equal(0, Command.Run(["health", .. server]).Code);
    }

    [Fact]
    public void AWaitOutlastsAProxysErrors()
    {
        using var host = new OwnHost();
        string id = host.Solve("var x\nminimize (x - 3)^2");
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var builder = WebApplication.CreateSlimBuilder();
        builder.Logging.ClearProviders();
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        using var proxy = builder.Build();
        int requests = 0;
        proxy.Map("/{*path}", async (string path) =>
            requests++ % 4 is var turn and < 3
                ? Results.Text("<html>Try later</html>", "text/html", statusCode: 502 + turn)
                : Results.Bytes(await client.GetByteArrayAsync($"{host.App.Urls.Single()}/{path}"))
        );
        proxy.Start();

        var outcome = Command.Run("result", id, "--wait", "--server", proxy.Urls.Single());

        Assert.Equal(0, outcome.Code);
        Assert.Contains("answered 502", outcome.Error);
        Assert.Equal(1, Command.Run("health", "--server", proxy.Urls.Single()).Code);
    }

    [GeneratedRegex(@" in [\d.e-]+ s")]
    private static partial Regex Time();

    private string Timeless(string file) => Time().Replace(File.ReadAllText(Scratch[file]), "");
}
