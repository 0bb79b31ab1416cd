using System.Text.RegularExpressions;
using Equilibria.Api;
using Equilibria.Tests.Support;
using Xunit;

namespace Equilibria.Tests.Cli;

/// <summary>
/// The models in the docs solve, their C# is the examples' own, and their links lead somewhere. .ci/docs runs their
/// commands.
/// </summary>
public class DocsTests
{
    private static readonly string[] Pages =
    [
        Repository.File("README.md"),
        Repository.File("examples/README.md"),
        Repository.File("datasets/README.md"),
        .. Directory.GetFiles(Repository.File("docs"), "*.md"),
    ];

    [Fact]
    public void ModelsSolve() =>
        Assert.All(Blocks("eqm"), model =>
            Assert.Equal(
                SolveStatus.Converged,
                Solver.Solve(Model.Parse(model.Replace("\"../", $"\"{Repository.Root}/")).Compile()).Status
            )
        );

    [Fact]
    public void CodeSamplesComeFromTheExamples()
    {
        string examples = Squeeze(
            string.Concat(
                Directory.GetFiles(Repository.File("examples/Equilibria.Examples"), "*.cs").Select(File.ReadAllText)
            )
        );
        Assert.All(Blocks("csharp"), sample => Assert.Contains(Squeeze(sample), examples));
    }

    [Fact]
    public void LinksLeadToFiles() =>
        Assert.All(Pages, page =>
            Assert.All(Regex.Matches(File.ReadAllText(page), @"\]\(([^)#]+)"), link =>
                Assert.True(Path.Exists(Path.Combine(Path.GetDirectoryName(page), link.Groups[1].Value)), link.Value)
            )
        );

    [Fact]
    public void EveryMethodAndOptionIsDescribed()
    {
        string page = File.ReadAllText(Repository.File("docs/methods.md"));
        Assert.All(
            Solver.Methods.SelectMany(name => MethodCatalog.Find(new() { Method = name }).Options.Append(name)),
            word => Assert.Contains($"`{word}", page)
        );
    }

    private static string Squeeze(string code) => Regex.Replace(code, @"\s", "");

    private static List<string> Blocks(string language)
    {
        List<string> blocks =
        [
            .. Pages
                .SelectMany(page =>
                    Regex.Matches(File.ReadAllText(page), $"```{language}\n(.*?)```", RegexOptions.Singleline)
                )
                .Select(match => match.Groups[1].Value),
        ];
        Assert.NotEmpty(blocks);
        return blocks;
    }
}
