using System.Globalization;
using Equilibria.Tests.Support;
using Xunit;

namespace Equilibria.Tests.Core.Algorithms;

/// <summary>
/// Models with known answers, in units from 1e-6 to 1e6. EQUILIBRIA_MODELS multiplies how many are tried.
/// </summary>
public class MadeUpModelTests
{
    private static readonly int Multiple = int.Parse(
        Environment.GetEnvironmentVariable("EQUILIBRIA_MODELS") ?? "1",
        CultureInfo.InvariantCulture
    );

    public static TheoryData<ModelKind> Kinds => [.. Enum.GetValues<ModelKind>()];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void SmallModelsGetTheirKnownAnswers(ModelKind kind) => AssertAll(kind, count: 60, largest: 12);

    [Theory]
    [MemberData(nameof(Kinds))]
    public void SparseModelsGetTheirKnownAnswers(ModelKind kind) => AssertAll(kind, count: 8, largest: 150);

    private static void AssertAll(ModelKind kind, int count, int largest) =>
        Assert.All(Enumerable.Range(1, count * Multiple), seed =>
        {
            var model = new MadeUpModel(kind, seed, largest);
            Assert.Null(model.Fault(Solver.Solve(Model.Parse(model.Text).Compile(), new() { Threads = 1 })));
        });
}
