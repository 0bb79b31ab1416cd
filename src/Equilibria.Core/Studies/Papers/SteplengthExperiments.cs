using static System.FormattableString;

namespace Equilibria.Studies.Papers;

/// <summary>Yousefian, Nedić and Shanbhag, on adaptive steplength sequences.</summary>
internal static class SteplengthExperiments
{
    private static readonly string[] Rules = ["hsa step=1", "rsa", "csa"];

    public static Experiment[] All =>
        [
            new(
                "steplengths-utility",
                "Adaptive steplengths, Table I: the utility problem",
                Measure.SquaredDistance,
                Replications: 50,
                Utility
            ),
            new(
                "steplengths-bilinear",
                "Adaptive steplengths, Table II: a bilinear game with sampled rows and columns",
                Measure.SquaredDistance,
                Replications: 50,
                Bilinear
            ),
            new(
                "steplengths-network",
                "Adaptive steplengths, Table III: network utility",
                Measure.Distance,
                Replications: 50,
                Network
            ),
            new(
                "steplengths-sensitivity",
                "Adaptive steplengths, Figure 4: sensitivity to each method's parameter",
                Measure.SquaredDistance,
                Replications: 50,
                Sensitivity
            ),
        ];

    private static Setting[] Utility()
    {
        const double Radius = 0.5;
        return
        [
            Row(10, 4000, 0.5, "1.0 1.8e-3 1.7e-3"),
            Row(20, 4000, 0.5, "1.0 2.0e-3 1.7e-3"),
            Row(40, 4000, 0.5, "1.0 2.4e-3 2.5e-3"),
            Row(20, 1000, 0.5, "1.1 4.3e-3 5.3e-3"),
            Row(20, 2000, 0.5, "1.0 3.2e-3 3.2e-3"),
            Row(20, 4000, 0.025, "1.1 3.1e-3 3.1e-3"),
            Row(20, 4000, 1, "0.84 1.1e-3 1.2e-3"),
        ];

        static Setting Row(int n, int samples, double mu, string printed) =>
            new(
                $"n={n} N={samples} mu={mu}",
                Subjects.UtilityOnSimplex(n, mu, Radius),
                samples,
                Smoothed(mu, Radius),
                printed,
                Unsmoothed: Subjects.UtilityOnSimplex(n, mu)
            );
    }

    private static Setting[] Bilinear()
    {
        const double Radius = 0.2;
        return
        [
            Row(10, 4000, 0.01, "1.9 8e-12 2e-12"),
            Row(20, 4000, 0.01, "1.9 8.5e-12 5.6e-10"),
            Row(40, 4000, 0.01, "1.9 9.8e-2 3.6e-9"),
            Row(20, 1000, 0.01, "1.9 0.28 0.11"),
            Row(20, 2000, 0.01, "1.9 0.11 5.6e-10"),
            Row(20, 4000, 0.005, "2.0 0.11 6.8e-11"),
            Row(20, 4000, 0.02, "1.8 1.3e-10 3.4e-9"),
        ];

        static Setting Row(int n, int samples, double mu, string printed) =>
            new($"n={n} N={samples} mu={mu}", Subjects.Bilinear(n, mu), samples, Smoothed(mu, Radius), printed);
    }

    private static Setting[] Network()
    {
        return
        [
            Row(5, 4000, 2, "1.7e-2 6.2e-3 4.1e-3"),
            Row(5, 4000, 4.0 / 3, "1.3e-2 5.2e-3 4.1e-3"),
            Row(5, 4000, 1, "1.0e-2 4.8e-3 4.1e-3"),
            Row(10, 4000, 1, "1.2e-2 5.4e-3 4.6e-3"),
            Row(15, 4000, 1, "1.1e-2 5.8e-3 4.2e-3"),
            Row(5, 1000, 1, "9.8e-3 7.3e-3 5.9e-3"),
            Row(5, 2000, 1, "1.1e-2 6.3e-3 5.9e-3"),
        ];

        static Setting Row(int users, int samples, double scale, string printed) =>
            new(
                $"n={users} N={samples} capacity×{scale:G3}",
                Subjects.Network(users, low: 0.2, high: 1, scale),
                samples,
                Rules,
                printed
            );
    }

    private static Setting[] Sensitivity()
    {
        string[] methods =
        [
            "hsa step=1",
            "hsa step=0.5",
            "hsa step=0.25",
            "rsa mu=0.5 step=1",
            "rsa mu=0.5 step=0.5",
            "rsa mu=0.5 step=0.25",
            "csa mu=0.5 theta=0.75",
            "csa mu=0.5 theta=0.5",
            "csa mu=0.5 theta=0.25",
        ];
        return [new($"n=20 N=4000", Subjects.UtilityOnSimplex(20, 0.5), 4000, methods)];
    }

    private static string[] Smoothed(double mu, double radius) =>
        Array.ConvertAll(Rules, rule => Invariant($"{rule} mu={mu} smoothing=fixed radius={radius}"));
}
