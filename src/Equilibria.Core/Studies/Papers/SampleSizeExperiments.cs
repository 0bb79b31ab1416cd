using static System.FormattableString;

namespace Equilibria.Studies.Papers;

/// <summary>Jalilzadeh, Shanbhag, Blanchet and Glynn, on variable sample sizes.</summary>
internal static class SampleSizeExperiments
{
    /// <summary>The strong convexity of the tables that vary the noise and the dimension.</summary>
    private const double UsualMu = 0.1;

    public static Experiment[] All =>
        [
            new(
                "sample-size-quadratic",
                "Variable sample size, Table 3: a quadratic with an l1 term, over mu",
                Measure.Distance,
                Replications: 10,
                Quadratic
            ),
            new(
                "sample-size-quadratic-noise",
                "Variable sample size, Table 4: the same, over noise and dimension",
                Measure.Distance,
                Replications: 10,
                QuadraticNoise
            ),
            new(
                "sample-size-utility",
                "Variable sample size, Table 5: the utility problem on a ball, over mu",
                Measure.Distance,
                Replications: 10,
                Utility
            ),
            new(
                "sample-size-utility-noise",
                "Variable sample size, Table 6: the same, over noise and dimension",
                Measure.Distance,
                Replications: 10,
                UtilityNoise
            ),
            new(
                "sample-size-smoothing",
                "Variable sample size, Table 7: shrinking against fixed smoothing",
                Measure.Excess,
                Replications: 20,
                Smoothing
            ),
        ];

    private static Setting[] Quadratic()
    {
        string[] onBox = ["mvs-apm eta=optimal", "mvs-apm eta=0.1", "mvs-apm eta=1", "mvs-apm eta=10"];
        return
        [
            Box(1, "7.9e-4 0.28 2.2e-2 4.8e-3 1.9e-2"),
            Box(0.1, "0.99 3.3e-3 3.7e-2 5.9e-3 1.9e-2"),
            Box(0.01, "3.1 3.7e-2 8.3e-2 7.3e-3 3.7e-2"),
            Box(1e-3, "4.1 1.4 0.18 4.8e-3 5.2e-2"),
            Box(1e-4, "6.4 2.7 0.47 5.5e-3 6.4e-2"),
            Unbounded(1, "0.21 3.1e-2"),
            Unbounded(0.1, "2.4 9.5e-2"),
            Unbounded(0.01, "4.2 0.15"),
            Unbounded(1e-3, "4.5 0.18"),
            Unbounded(1e-4, "4.5 0.17"),
        ];

        Setting Box(double mu, string printed) =>
            BesideSsg($"box mu={mu}", Subjects.Quadratic(20, mu), mu, printed, onBox);

        static Setting Unbounded(double mu, string printed) =>
            BesideSsg(
                $"unbounded mu={mu}",
                Subjects.Quadratic(20, mu, limit: double.PositiveInfinity),
                mu,
                printed,
                Invariant($"mvs-pm eta={1 / mu + 1e-3}")
            );
    }

    private static Setting[] QuadraticNoise()
    {
        return
        [
            Row(20, 10, "1.7 0.56"),
            Row(20, 1, "0.95 5.2e-2"),
            Row(20, 0.1, "0.91 5.9e-3"),
            Row(20, 0.01, "0.91 5.7e-4"),
            Row(30, 0.1, "1.5 5.9e-3"),
            Row(40, 0.1, "0.86 6.0e-3"),
            Row(50, 0.1, "3.6 6.3e-3"),
        ];

        static Setting Row(int n, double sd, string printed) =>
            BesideSsg($"n={n} sd={sd}", Subjects.Quadratic(n, UsualMu, sd), UsualMu, printed, "mvs-apm");
    }

    private static Setting[] Utility()
    {
        return
        [
            Row(1, "4.5e-3 5.8e-3"),
            Row(0.1, "0.27 1.0e-2"),
            Row(0.01, "0.87 1.8e-2"),
            Row(1e-3, "0.99 3.9e-2"),
            Row(1e-4, "1.0 7.2e-2"),
        ];

        static Setting Row(double mu, string printed) =>
            BesideSsg($"mu={mu}", Subjects.UtilityOnBall(20, mu), mu, printed, "mvs-apm");
    }

    private static Setting[] UtilityNoise()
    {
        return
        [
            Row(20, 10, "0.98 0.97"),
            Row(20, 1, "0.27 1.0e-2"),
            Row(20, 0.1, "0.21 8.7e-3"),
            Row(20, 0.01, "0.22 0.11"),
            Row(30, 1, "0.36 1.2e-2"),
            Row(40, 1, "0.54 7.4e-3"),
            Row(50, 1, "0.27 8.3e-3"),
        ];

        static Setting Row(int n, double sd, string printed) =>
            BesideSsg($"n={n} sd={sd}", Subjects.UtilityOnBall(n, UsualMu, sd), UsualMu, printed, "mvs-apm");
    }

    /// <summary>Widths of 1/(ck), against the fixed width that those end at.</summary>
    private static Setting[] Smoothing()
    {
        // This budget pays for this many batches of k^3.001.
        const int Budget = 1_000_000;
        const int Batches = 44;
        string[] methods = [Shrinking(1), Fixed(1), Shrinking(2), Fixed(2), Shrinking(3), Fixed(3)];
        return
        [
            Row(20, 10, "1.8e-4 3.5e-3 3.0e-3 2.2e-2 1.3e-2 6.1e-2"),
            Row(100, 25, "1.9e-3 3.1e-2 1.2e-2 5.1e-2 2.4e-2 5.8e-2"),
            Row(200, 10, "1.1e-4 4.7e-3 5.2e-3 4.0e-2 1.6e-2 6.9e-2"),
        ];

        Setting Row(int n, int pieces, string printed) =>
            new($"n={n} m={pieces}", Subjects.UtilityOnBall(n, mu: 0, pieces: pieces), Budget, methods, printed);

        static string Shrinking(int c) => Smoothed(1.0 / c, decay: 1);

        static string Fixed(int c) => Smoothed(1.0 / c / Batches, decay: 0);

        static string Smoothed(double eta, int decay) =>
            Invariant($"svs-apm growth=3.001 eta={eta:G3} step={eta / 2:G3} eta-decay={decay}");
    }

    private static Setting BesideSsg(
        FormattableString name,
        Lazy<Subject> subject,
        double mu,
        string printed,
        params string[] methods
    ) =>
        new(
            name,
            subject,
            Samples: 100_000,
            [.. methods.Prepend("ssg").Select(method => Invariant($"{method} mu={mu}"))],
            printed
        );
}
