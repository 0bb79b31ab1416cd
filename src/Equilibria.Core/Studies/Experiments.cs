using static System.FormattableString;

namespace Equilibria.Studies;

/// <summary>
/// The five papers' experiments. A printed figure is the paper's own, or the middle of its interval. Strong convexity
/// is given to the methods, as it is known there; the other constants are estimated within the budget. Every setting
/// also gets auto, on the same budget.
/// </summary>
internal static class Experiments
{
    private static readonly double[] Moduli = [1, 0.1, 0.01, 1e-3, 1e-4],
        Deviations = [10, 1, 0.1, 0.01];
    private static readonly int[] Dimensions = [20, 30, 40, 50];

    public static Experiment[] All { get; } =
    [
        new(
            "steplengths-utility",
            "Adaptive steplengths, Table I: the utility problem",
            Measure.SquaredDistance,
            50,
            () =>
                Steplengths(
                    Subjects.UtilityOnSimplex,
                    0.5,
                    (10, 4000, 0.5, "1.0 1.8e-3 1.7e-3"),
                    (20, 4000, 0.5, "1.0 2.0e-3 1.7e-3"),
                    (40, 4000, 0.5, "1.0 2.4e-3 2.5e-3"),
                    (20, 1000, 0.5, "1.1 4.3e-3 5.3e-3"),
                    (20, 2000, 0.5, "1.0 3.2e-3 3.2e-3"),
                    (20, 4000, 0.025, "1.1 3.1e-3 3.1e-3"),
                    (20, 4000, 1, "0.84 1.1e-3 1.2e-3")
                )
        ),
        new(
            "steplengths-bilinear",
            "Adaptive steplengths, Table II: a bilinear game with sampled rows and columns",
            Measure.SquaredDistance,
            50,
            () =>
                Steplengths(
                    (n, mu, _) => Subjects.Bilinear(n, mu),
                    0.2,
                    (10, 4000, 0.01, "1.9 8e-12 2e-12"),
                    (20, 4000, 0.01, "1.9 8.5e-12 5.6e-10"),
                    (40, 4000, 0.01, "1.9 9.8e-2 3.6e-9"),
                    (20, 1000, 0.01, "1.9 0.28 0.11"),
                    (20, 2000, 0.01, "1.9 0.11 5.6e-10"),
                    (20, 4000, 0.005, "2.0 0.11 6.8e-11"),
                    (20, 4000, 0.02, "1.8 1.3e-10 3.4e-9")
                )
        ),
        new("steplengths-network", "Adaptive steplengths, Table III: network utility", Measure.Distance, 50, () =>
            new (int Users, int Samples, double Scale, string Printed)[]
            {
                (5, 4000, 2, "1.7e-2 6.2e-3 4.1e-3"),
                (5, 4000, 4.0 / 3, "1.3e-2 5.2e-3 4.1e-3"),
                (5, 4000, 1, "1.0e-2 4.8e-3 4.1e-3"),
                (10, 4000, 1, "1.2e-2 5.4e-3 4.6e-3"),
                (15, 4000, 1, "1.1e-2 5.8e-3 4.2e-3"),
                (5, 1000, 1, "9.8e-3 7.3e-3 5.9e-3"),
                (5, 2000, 1, "1.1e-2 6.3e-3 5.9e-3"),
            }.Select(row => new Setting(
                $"n={row.Users} N={row.Samples} capacity×{row.Scale:G3}",
                Subjects.Network(row.Users, 0.2, 1, row.Scale),
                row.Samples,
                ["hsa step=1", "rsa", "csa"],
                row.Printed
            ))
        ),
        new(
            "steplengths-sensitivity",
            "Adaptive steplengths, Figure 4: sensitivity to each method's parameter",
            Measure.SquaredDistance,
            50,
            () =>
                [
                    new(
                        $"n=20 N=4000",
                        Subjects.UtilityOnSimplex(20, 0.5),
                        4000,
                        [
                            .. from method in (string[])["hsa step=", "rsa mu=0.5 step=", "csa mu=0.5 theta="]
                            from value in (string[])[method[0] == 'c' ? "0.75" : "1", "0.5", "0.25"]
                            select method + value,
                        ]
                    ),
                ]
        ),
        new("regularized-network", "Regularized VI, Table 1: network utility", Measure.Distance, 100, () =>
            new (int Samples, double Beta, double Scale, string Printed)[]
            {
                (4000, 5, 1, "4.7e-2 1.2e-2 0.59"),
                (2000, 5, 1, "6.5e-2 1.6e-2 0.70"),
                (1000, 5, 1, "0.10 1.8e-2 0.83"),
                (4000, 10, 1, "0.11 1.6e-2 2.8"),
                (4000, 10, 10, "0.11 1.7e-2 5.7e-3"),
                (4000, 10, 100, "0.11 2.1e-2 5.7e-3"),
                (4000, 20, 1, "0.31 2.0e-2 7.9"),
                (4000, 50, 1, "0.19 3.0e-2 24"),
                (4000, 100, 1, "4.7 4.2e-2 51"),
            }.Select(row => new Setting(
                $"N={row.Samples} β={row.Beta} capacity×{row.Scale}",
                Subjects.Network(5, 0, row.Beta, row.Scale),
                row.Samples,
                ["itr", "rrsa", "hsa step=1"],
                row.Printed
            ))
        ),
        new(
            "regularized-smoothing",
            "Regularized VI, Figure 2: iterative smoothing at 1/k and 1/sqrt(k)",
            Measure.SquaredDistance,
            50,
            () =>
                from n in (int[])[20, 40]
                select new Setting(
                    $"n={n} N=4000",
                    Subjects.UtilityOnSimplex(n, 0.5),
                    4000,
                    [
                        "rsa mu=0.5 smoothing=iterative radius-decay=1",
                        "rsa mu=0.5 smoothing=iterative radius-decay=0.5",
                        "rsa mu=0.5",
                    ]
                )
        ),
        new("mirror-strong", "Mirror descent, Tests 1 to 4: strongly convex", Measure.Excess, 100, () =>
            Mirror(100, 100, "ssmd rule=tseng", "ssmd rule=nesterov", "ac-sa")
        ),
        new("mirror-compact", "Mirror descent, Tests 1 to 4: a compact set", Measure.Excess, 100, () =>
            Mirror(0, 1000, "ssmd rule=compact", "ac-sa mu=0", "dual-averaging")
        ),
        new(
            "sample-size-quadratic",
            "Variable sample size, Table 3: a quadratic with an l1 term, over mu",
            Measure.Distance,
            10,
            () =>
                [
                    .. Moduli.Zip(
                        (string[])
                            [
                                "7.9e-4 0.28 2.2e-2 4.8e-3 1.9e-2",
                                "0.99 3.3e-3 3.7e-2 5.9e-3 1.9e-2",
                                "3.1 3.7e-2 8.3e-2 7.3e-3 3.7e-2",
                                "4.1 1.4 0.18 4.8e-3 5.2e-2",
                                "6.4 2.7 0.47 5.5e-3 6.4e-2",
                            ],
                        (mu, printed) =>
                            Moreau(
                                $"box mu={mu}",
                                Subjects.Quadratic(20, mu),
                                mu,
                                printed,
                                "mvs-apm eta=optimal",
                                "mvs-apm eta=0.1",
                                "mvs-apm eta=1",
                                "mvs-apm eta=10"
                            )
                    ),
                    .. Moduli.Zip(
                        (string[])["0.21 3.1e-2", "2.4 9.5e-2", "4.2 0.15", "4.5 0.18", "4.5 0.17"],
                        (mu, printed) =>
                            Moreau(
                                $"unbounded mu={mu}",
                                Subjects.Quadratic(20, mu, limit: double.PositiveInfinity),
                                mu,
                                printed,
                                Invariant($"mvs-pm eta={1 / mu + 1e-3}")
                            )
                    ),
                ]
        ),
        new(
            "sample-size-quadratic-noise",
            "Variable sample size, Table 4: the same, over noise and dimension",
            Measure.Distance,
            10,
            () =>
                NoiseAndSize(
                    (n, sd) => Subjects.Quadratic(n, 0.1, sd),
                    0.1,
                    "1.7 0.56",
                    "0.95 5.2e-2",
                    "0.91 5.9e-3",
                    "0.91 5.7e-4",
                    "1.5 5.9e-3",
                    "0.86 6.0e-3",
                    "3.6 6.3e-3"
                )
        ),
        new(
            "sample-size-utility",
            "Variable sample size, Table 5: the utility problem on a ball, over mu",
            Measure.Distance,
            10,
            () =>
                Moduli.Zip(
                    (string[])["4.5e-3 5.8e-3", "0.27 1.0e-2", "0.87 1.8e-2", "0.99 3.9e-2", "1.0 7.2e-2"],
                    (mu, printed) => Moreau($"mu={mu}", Subjects.UtilityOnBall(20, mu), mu, printed, "mvs-apm")
                )
        ),
        new(
            "sample-size-utility-noise",
            "Variable sample size, Table 6: the same, over noise and dimension",
            Measure.Distance,
            10,
            () =>
                NoiseAndSize(
                    (n, sd) => Subjects.UtilityOnBall(n, 0.1, sd),
                    1,
                    "0.98 0.97",
                    "0.27 1.0e-2",
                    "0.21 8.7e-3",
                    "0.22 0.11",
                    "0.36 1.2e-2",
                    "0.54 7.4e-3",
                    "0.27 8.3e-3"
                )
        ),
        // A budget of 1e6 pays for K = 44 batches of k^3.001.
        new(
            "sample-size-smoothing",
            "Variable sample size, Table 7: shrinking against fixed smoothing",
            Measure.Excess,
            20,
            () =>
                new (int Size, int Pieces, string Printed)[]
                {
                    (20, 10, "1.8e-4 3.5e-3 3.0e-3 2.2e-2 1.3e-2 6.1e-2"),
                    (100, 25, "1.9e-3 3.1e-2 1.2e-2 5.1e-2 2.4e-2 5.8e-2"),
                    (200, 10, "1.1e-4 4.7e-3 5.2e-3 4.0e-2 1.6e-2 6.9e-2"),
                }.Select(row => new Setting(
                    $"n={row.Size} m={row.Pieces}",
                    Subjects.UtilityOnBall(row.Size, 0, pieces: row.Pieces),
                    1_000_000,
                    [
                        .. from c in (int[])[1, 2, 3]
                        from steps in (int[])[1, 44]
                        select Invariant(
                            $"svs-apm growth=3.001 eta={1.0 / c / steps:G3} step={0.5 / c / steps:G3} eta-decay={(steps == 1 ? 1 : 0)}"
                        ),
                    ],
                    row.Printed
                ))
        ),
        new("filtering", "Subgradient filtering, Tables 1 and 2: Rosenbrock's valley", Measure.Excess, 20, () =>
            new (int Steps, string Printed)[] { (100, "5.3 5.5"), (300, "7.3e-3 5.5"), (1000, "4.4e-4 5.5") }.Select(
                row => new Setting(
                    $"k={row.Steps}",
                    Subjects.Banana(),
                    row.Steps,
                    ["filtered step=8.8e-4", "hsa step=8.8e-4"],
                    row.Printed
                )
            )
        ),
    ];

    private static IEnumerable<Setting> Steplengths(
        Func<int, double, double, Lazy<Subject>> subject,
        double radius,
        params (int Size, int Samples, double Mu, string Printed)[] rows
    ) =>
        rows.Select(row => new Setting(
            $"n={row.Size} N={row.Samples} mu={row.Mu}",
            subject(row.Size, row.Mu, radius),
            row.Samples,
            [
                .. from method in (string[])["hsa step=1", "rsa", "csa"]
                select Invariant($"{method} mu={row.Mu} smoothing=fixed radius={radius}"),
            ],
            row.Printed,
            subject(row.Size, row.Mu, 0)
        ));

    private static IEnumerable<Setting> Mirror(double mu, int samples, params string[] methods) =>
        new (double Total, double Height)[] { (10, 0), (100, 0), (10, 1), (100, 10) }.Select(
            (test, k) =>
                new Setting($"Test {k + 1}", Subjects.UtilityOnBudget(mu, test.Total, test.Height), samples, methods)
        );

    private static Setting Moreau(
        FormattableString name,
        Lazy<Subject> subject,
        double mu,
        string printed,
        params string[] methods
    ) =>
        new(
            name,
            subject,
            100_000,
            [.. methods.Prepend("ssg").Select(method => Invariant($"{method} mu={mu}"))],
            printed
        );

    private static IEnumerable<Setting> NoiseAndSize(
        Func<int, double, Lazy<Subject>> subject,
        double usualDeviation,
        params string[] printed
    ) =>
        Deviations
            .Select(sd => (Size: 20, Deviation: sd))
            .Concat(Dimensions.Skip(1).Select(n => (Size: n, Deviation: usualDeviation)))
            .Zip(printed, (row, figures) =>
                Moreau($"n={row.Size} sd={row.Deviation}", subject(row.Size, row.Deviation), 0.1, figures, "mvs-apm")
            );

    /// <summary>
    /// <paramref name="Printed"/> holds the paper's figure for each method, in order. Methods that do not smooth are
    /// measured on <paramref name="Unsmoothed"/>, if there is one.
    /// </summary>
    internal sealed record Setting(
        FormattableString Name,
        Lazy<Subject> Subject,
        long Samples,
        string[] Methods,
        string Printed = "",
        Lazy<Subject>? Unsmoothed = null
    );

    internal sealed record Experiment(
        string Name,
        string Description,
        Measure Measure,
        int Replications,
        Func<IEnumerable<Setting>> Settings
    )
    {
        public IEnumerable<Trial> Trials(string[]? methods, int? replications, long? samples) =>
            Settings()
                .SelectMany(setting =>
                    (methods ?? [.. setting.Methods, "auto"]).Select(
                        (method, k) =>
                            new Trial(
                                Name,
                                Invariant(setting.Name),
                                method,
                                method.Contains("smoothing=fixed", StringComparison.Ordinal)
                                    ? setting.Subject
                                    : setting.Unsmoothed ?? setting.Subject,
                                samples ?? setting.Samples,
                                Measure,
                                replications ?? Replications,
                                methods is null && samples is null
                                    ? setting
                                        .Printed.Split(' ', StringSplitOptions.RemoveEmptyEntries)
                                        .ElementAtOrDefault(k)
                                    : null
                            )
                    )
                );
    }
}
