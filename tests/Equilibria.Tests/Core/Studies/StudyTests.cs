using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Studies;
using Equilibria.Studies.Papers;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Studies;

public class StudyTests
{
    public static TheoryData<string> Names => [.. Experiment.All.Select(experiment => experiment.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void EveryExperimentRuns(string name)
    {
        var rows = Run(
            new StudyRequest
            {
                Name = name,
                Replications = 1,
                Samples = 300,
            }
        ).Rows;
        Assert.Contains(rows, row => row.Method == "auto");

        // With no set to hold it, ssg overflows where its first steps, of length 1/mu, are a thousand times too long.
        Assert.All(rows, row =>
            Assert.True(
                row.Mean >= -1e-9
                    || (
                        row.Setting.StartsWith("unbounded", StringComparison.Ordinal)
                        && row.Method.StartsWith("ssg", StringComparison.Ordinal)
                    ),
                $"{row}"
            )
        );
    }

    [Fact]
    public void ClosedFormReferencesAgreeWithSampledSolutions()
    {
        Near(KnownAnswers.Utility, Subjects.UtilityOnSimplex(20, 0.5).Value.Solution, 1e-6);
        foreach (
            var subject in new[]
            {
                Subjects.UtilityOnBall(6, 0.1, 2, 25),
                Subjects.UtilityOnBudget(100, 10, 1),
                Subjects.Quadratic(6, 0.1),
                Subjects.Network(5, 0, 5, 10),
            }.Select(lazy => lazy.Value)
        )
        {
            Near(subject.Solution, Solver.Solve(subject.Problem, new() { Tolerance = 2e-3 }).Point(), 4e-3);
        }
    }

    [Fact]
    public void PartsAndThreadsChangeNoNumberAndErrorsStayUnderTheirBounds()
    {
        var request = new StudyRequest
        {
            Name = Repository.Example("duopoly"),
            Methods = ["rsa", "csa:theta=0.6"],
            Replications = 12,
            Samples = 5000,
            Threads = 1,
        };
        var result = Run(request);
        Assert.Equal(Json.Text(result.WriteJson), Json.Text(Run(request with { Threads = 3 }, parts: 5).WriteJson));
        Assert.All(result.Rows, row =>
            Assert.InRange(row.Mean.Value, row.Low.Value, Math.Min(row.High.Value, row.Curve[^1].Bound.Value))
        );
    }

    [Fact]
    public void AModelWithManySolutionsIsRefused() =>
        Assert.Contains(
            "not unique",
            Refusal(() => Run(new StudyRequest { Name = Repository.Example("three-regions") })).Message
        );

    private static StudyResult Run(StudyRequest request, int parts = 1)
    {
        var study = request.Prepare(FileSource.Disk);
        return study.Combine(
            [.. Enumerable.Range(0, parts).Select(part => study.Run(part, parts, null, null, default).Numbers)],
            0
        );
    }
}
