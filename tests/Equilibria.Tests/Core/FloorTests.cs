using Equilibria.Tests.Support;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Xunit;

namespace Equilibria.Tests.Core;

/// <summary>
/// Core's folders are floors, and a file uses only its own floor and those below. The public types share one namespace,
/// so the compiler is asked which file declares each name that is used.
/// </summary>
public class FloorTests
{
    private static readonly string Root = Repository.File("src/Equilibria.Core");

    /// <summary>
    /// From the ground up, as in docs/architecture.md. Folders that share a floor do not use each other.
    /// </summary>
    private static readonly string[][] Floors =
    [
        [""],
        ["Runtime"],
        ["LinearAlgebra", "Data"],
        ["Sampling"],
        ["Sets", "Complementarity"],
        ["Modeling"],
        ["Language", "Formats", "Reformulation"],
        ["Problems"],
        ["Kkt"],
        ["Verification"],
        ["Algorithms"],
        ["Parametric"],
        ["Api"],
        ["Studies", "Games", "Batches"],
        ["Estimation"],
        ["Requests"],
    ];

    private static readonly Lazy<List<Use>> Uses = new(FindUses);

    [Fact]
    public void NoFolderUsesOneAboveOrBesideIt()
    {
        var upward = Uses.Value.Where(use => Folder(use.From) != Folder(use.To) && Floor(use.To) >= Floor(use.From));
        Assert.True(!upward.Any(), string.Join('\n', upward));
    }

    /// <summary>
    /// The catalog lists it, reference solutions and sensitivities are computed by it, and results take its details.
    /// </summary>
    [Fact]
    public void NothingElseKnowsTheDefaultMethod()
    {
        var outsiders = Uses.Value.Where(use => IsAuto(use.To) && !IsAuto(use.From)).Select(use => use.From);
        Assert.Equal(
            [
                "Algorithms/ReferenceSolution.cs",
                "Api/FirstStageSession.cs",
                "Api/MethodCatalog.cs",
                "Api/Solver.cs",
                "Api/SolveSession.cs",
                "Parametric/ExactDerivatives.cs",
                "Parametric/SensitivityAnalysis.cs",
            ],
            outsiders.Distinct().Order()
        );

        static bool IsAuto(string file) => file.StartsWith("Algorithms/Auto/", StringComparison.Ordinal);
    }

    [Fact]
    public void NoProjectAddsUsingsOfItsOwn()
    {
        string source = Repository.File("src");
        Assert.All(Sources(source, "*.cs"), path => Assert.DoesNotContain("global using", File.ReadAllText(path)));
        Assert.All(Sources(source, "*.csproj"), path => Assert.DoesNotContain("<Using ", File.ReadAllText(path)));
    }

    private static string Folder(string file) => file.Contains('/') ? file.Split('/')[0] : "";

    private static int Floor(string file) => Floors.Index().Single(floor => floor.Item.Contains(Folder(file))).Index;

    private static IEnumerable<string> Sources(string folder, string pattern) =>
        Directory.GetFiles(folder, pattern, SearchOption.AllDirectories).Where(path => !path.Contains("/obj/"));

    private static List<Use> FindUses()
    {
        const string ImplicitUsings = """
            global using System;
            global using System.Collections.Generic;
            global using System.IO;
            global using System.Linq;
            global using System.Threading;
            global using System.Threading.Tasks;
            """;
        var trees = Sources(Root, "*.cs")
            .Select(path => CSharpSyntaxTree.ParseText(File.ReadAllText(path), path: Path.GetRelativePath(Root, path)))
            .ToList();
        var libraries = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES"))
            .Split(Path.PathSeparator)
            .Where(path => !Path.GetFileName(path).StartsWith("equilibria", StringComparison.OrdinalIgnoreCase))
            .Select(path => MetadataReference.CreateFromFile(path));
        var compilation = CSharpCompilation.Create(
            "Floors",
            [.. trees, CSharpSyntaxTree.ParseText(ImplicitUsings)],
            libraries
        );
        return [.. trees.AsParallel().SelectMany(tree => UsesIn(compilation.GetSemanticModel(tree))).Distinct()];
    }

    private static IEnumerable<Use> UsesIn(SemanticModel file) =>
        from name in file.SyntaxTree.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>()
        let symbol = file.GetSymbolInfo(name).Symbol
        where symbol is not (null or INamespaceSymbol)
        from place in symbol.OriginalDefinition.Locations
        where place.IsInSource
        select new Use(file.SyntaxTree.FilePath, place.SourceTree.FilePath, symbol.Name);

    private sealed record Use(string From, string To, string Name);
}
