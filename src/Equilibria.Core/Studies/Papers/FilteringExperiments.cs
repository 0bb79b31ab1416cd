namespace Equilibria.Studies.Papers;

/// <summary>Syski, on subgradient filtering.</summary>
internal static class FilteringExperiments
{
    public static Experiment[] All =>
        [
            new(
                "filtering",
                "Subgradient filtering, Tables 1 and 2: Rosenbrock's valley",
                Measure.Excess,
                Replications: 20,
                () => [Row(100, "5.3 5.5"), Row(300, "7.3e-3 5.5"), Row(1000, "4.4e-4 5.5")]
            ),
        ];

    private static Setting Row(int steps, string printed) =>
        new($"k={steps}", Subjects.Banana(), steps, ["filtered step=8.8e-4", "hsa step=8.8e-4"], printed);
}
