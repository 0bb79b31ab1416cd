namespace Equilibria.Studies.Papers;

/// <summary>Nedić and Lee, on mirror descent with weighted averaging.</summary>
internal static class MirrorExperiments
{
    private static readonly (double Total, double Height)[] Tests = [(10, 0), (100, 0), (10, 1), (100, 10)];

    public static Experiment[] All =>
        [
            new(
                "mirror-strong",
                "Mirror descent, Tests 1 to 4: strongly convex",
                Measure.Excess,
                Replications: 100,
                () => Settings(mu: 100, samples: 100, "ssmd rule=tseng", "ssmd rule=nesterov", "ac-sa")
            ),
            new(
                "mirror-compact",
                "Mirror descent, Tests 1 to 4: a compact set",
                Measure.Excess,
                Replications: 100,
                () => Settings(mu: 0, samples: 1000, "ssmd rule=compact", "ac-sa mu=0", "dual-averaging")
            ),
        ];

    private static IEnumerable<Setting> Settings(double mu, int samples, params string[] methods) =>
        Tests.Select(
            (test, k) =>
                new Setting($"Test {k + 1}", Subjects.UtilityOnBudget(mu, test.Total, test.Height), samples, methods)
        );
}
