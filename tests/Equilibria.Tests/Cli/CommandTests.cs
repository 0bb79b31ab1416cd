using System.Diagnostics;
using System.Text.Json;
using Equilibria.Api;
using Equilibria.Tests.Support;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Cli;

public sealed class CommandTests : IDisposable
{
    private static readonly string[] Endless =
    [
        "solve",
        "examples/newsvendors.eqm",
        "--method",
        "rsa",
        "--samples",
        "1e13",
        "--json",
    ];
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void TheCommandPrintsWhatTheLibraryReturnsInAnyLocale()
    {
        var info = Command.Info("solve", "examples/power-market.eqm", "--json");
        info.Environment["LC_ALL"] = "de_DE.UTF-8";
        var before = System.Globalization.CultureInfo.CurrentCulture;
        System.Globalization.CultureInfo.CurrentCulture = new("")
        {
            NumberFormat =
            {
                NumberDecimalSeparator = ",",
                NumberGroupSeparator = ".",
                NegativeSign = "~",
            },
        };
        string library = Solver.Solve(Repository.Problem("power-market")).ToJson();
        System.Globalization.CultureInfo.CurrentCulture = before;
        Assert.Equal(Timeless(library), Timeless(Command.Run(info).Output));
        Assert.Equal(library, ResultJson.Read(library).ToJson());
    }

    [Theory]
    [InlineData(2, "absent.eqm: there is no such file", "solve", "absent.eqm")]
    [InlineData(2, "did you mean 'rsa'", "solve", "examples/duopoly.eqm", "--method", "rsaa")]
    [InlineData(2, "--tolerance must be a number", "solve", "examples/duopoly.eqm", "--tolerance", "0,1")]
    [InlineData(2, "--frobnicate", "solve", "examples/duopoly.eqm", "--frobnicate")]
    [InlineData(2, "no job store", "jobs", "--store", "absent.db")]
    [InlineData(3, "carbon cannot hold", "solve", "examples/power-market.eqm", "--set", "carbon_cap=-1")]
    [InlineData(3, "budget", "solve", "examples/utility.eqm", "--samples", "1000", "--tolerance", "1e-4")]
    public void FailuresHaveTheirExitCodeAndNoStackTrace(int code, string message, params string[] arguments)
    {
        var outcome = Command.Run(arguments);
        Assert.Equal(code, outcome.Code);
        Assert.Contains(message, outcome.Error);
        Assert.DoesNotContain("   at ", outcome.Error);
    }

    [Fact]
    public void CtrlCPrintsTheBestPointAndSolvingLoadsNoHeavyLibrary()
    {
        // A shell's background job inherits an ignored SIGINT, so the default is put back.
        var info = new ProcessStartInfo("env", ["--default-signal=INT", "dotnet", Command.Executable, .. Endless])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = Repository.Root,
        };
        using var process = Process.Start(info);
        WorkerProcess.Until(() => process.TotalProcessorTime > TimeSpan.FromSeconds(2.5), () => "it never got going");
        string loaded = File.ReadAllText(Invariant($"/proc/{process.Id}/maps"));
        Command.Signal(process, "INT");
        var outcome = Command.Finish(process);
        Assert.Equal(130, outcome.Code);
        Near(84.44, JsonElement.Parse(outcome.Output).At("variables", "stock[east]", "value"), 0.03);
        Assert.Contains("Equilibria.Core", loaded);
        Assert.DoesNotMatch("Microsoft.ML|AspNetCore|Npgsql", loaded);
    }

    [Fact]
    public void CheckDescribesAModel()
    {
        var summary = Command.Json("check", "examples/duopoly.eqm");
        Assert.Equal(
            ("2", "box with one linear constraint", "strongly monotone"),
            (
                $"{summary.GetProperty("players")}",
                $"{summary.GetProperty("set")}",
                $"{summary.GetProperty("monotonicity")}"
            )
        );

        // The Jacobian is [2 1; 1 2], with the eigenvalues 1 and 3.
        Assert.InRange(summary.At("constants", "mu"), 0.99, 1.2);
        Assert.InRange(summary.At("constants", "lipschitz"), 2, 3.01);
    }

    [Fact]
    public void ASweepFollowsTheClosedForm()
    {
        string model = scratch.Write("m.eqm", "param cap = 0\nvar x\nminimize (x - 3)^2\nconstraint top: x <= cap");
        var sweep = Command.Json(
            "solve",
            model,
            "--sweep",
            "cap=0:4:3",
            "--output",
            scratch["s.csv"],
            "--report",
            scratch["s.html"]
        );
        var points = sweep.GetProperty("points").EnumerateArray();
        Near([6, 2, 0], points.Select(point => point.At("result", "multipliers", "top", "value")), 1e-8);
        Assert.Equal(10, File.ReadAllLines(scratch["s.csv"]).Length);
        Assert.Contains("<svg", File.ReadAllText(scratch["s.html"]));
    }

    [Fact]
    public void UsersNamesStayTextInPagesAndSpreadsheets()
    {
        string model = scratch.Write(
            "m.eqm",
            "set S = \"<script>a</script>\", b\nrandom z ~ normal(1, 1)\n"
                + "player p[s in S]\n  var x[s]\n  minimize (x[s] - z)^2"
        );
        string data = scratch.Write("d.csv", "<img src=x>,kind\n1,=cmd()\n2,=cmd()\n8,\"<b>,\"\n9,\"<b>,\"\n");
        Command.Json("solve", model, "--report", scratch["solve.html"]);
        Command.Json("train", data, "--report", scratch["train.html"], "--output", scratch["m.zip"]);
        Command.Json("study", model, "--replications", "2", "--samples", "3000", "--report", scratch["study.html"]);
        Assert.All(new[] { "solve", "train", "study" }, page =>
            Assert.DoesNotMatch("<script|<img|<b>|href=", File.ReadAllText(scratch[$"{page}.html"]))
        );
        Assert.Contains("&lt;script&gt;", File.ReadAllText(scratch["solve.html"]));
        Assert.Matches(
            "^prediction,score\n'=cmd\\(\\),.*\n.*\n\"<b>,\",",
            Command.Run("predict", scratch["m.zip"], data).Output
        );
    }

    [Fact]
    public void ManyPlayersStillGiveAShortTableAndASmallPage()
    {
        Assert.InRange(
            Command
                .Run("solve", "examples/many-firms.eqm", "--set", "n=5000", "--report", scratch["r.html"])
                .Output.Count('\n'),
            20,
            40
        );
        Assert.InRange(new FileInfo(scratch["r.html"]).Length, 5_000, 200_000);
    }

    /// <summary>A pipe can be read only once, so these commands would fail if they loaded the model twice.</summary>
    [Theory]
    [InlineData("solve", "--report")]
    [InlineData("submit solve", "--store")]
    public void AModelIsLoadedOnce(string command, string flag)
    {
        var info = Command.Info([.. command.Split(' '), "/dev/stdin", flag, scratch["output"]]);
        info.RedirectStandardInput = true;
        using var process = Process.Start(info);
        process.StandardInput.Write("var x\nminimize (x - 3)^2");
        process.StandardInput.Close();
        var outcome = Command.Finish(process);
        Assert.True(outcome.Code == 0, outcome.Error);
    }

    [Fact]
    public void NoOutputReplacesAnInput()
    {
        string rows = scratch.Write("rows.csv", "a\n1\n");
        string model = scratch.Write("m.eqm", "random d ~ rows(\"rows.csv\")\nvar x\nminimize (x - d.a)^2");
        Assert.All(new[] { rows, model }, input =>
            Assert.Contains("overwrite", Command.Run("solve", model, "--output", input).Error)
        );
        Assert.Equal("a\n1\n", File.ReadAllText(rows));
    }

    [Fact]
    public void BadInputLeavesAnEarlierModelWhole()
    {
        string model = scratch.Write("m.zip", "earlier");
        Assert.Equal(2, Command.Run("train", scratch.Write("d.csv", "a,y\n1,p\n2,p\n"), "--output", model).Code);
        Assert.Equal("earlier", File.ReadAllText(model));
    }
}
