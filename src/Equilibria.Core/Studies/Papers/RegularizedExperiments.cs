namespace Equilibria.Studies.Papers;

/// <summary>Yousefian, Nedić and Shanbhag, on regularized variational inequalities.</summary>
internal static class RegularizedExperiments
{
    public static Experiment[] All =>
        [
            new(
                "regularized-network",
                "Regularized VI, Table 1: network utility",
                Measure.Distance,
                Replications: 100,
                Network
            ),
            new(
                "regularized-smoothing",
                "Regularized VI, Figure 2: iterative smoothing at 1/k and 1/sqrt(k)",
                Measure.SquaredDistance,
                Replications: 50,
                () => [Smoothing(20), Smoothing(40)]
            ),
        ];

    private static Setting[] Network()
    {
        return
        [
            Row(4000, 5, 1, "4.7e-2 1.2e-2 0.59"),
            Row(2000, 5, 1, "6.5e-2 1.6e-2 0.70"),
            Row(1000, 5, 1, "0.10 1.8e-2 0.83"),
            Row(4000, 10, 1, "0.11 1.6e-2 2.8"),
            Row(4000, 10, 10, "0.11 1.7e-2 5.7e-3"),
            Row(4000, 10, 100, "0.11 2.1e-2 5.7e-3"),
            Row(4000, 20, 1, "0.31 2.0e-2 7.9"),
            Row(4000, 50, 1, "0.19 3.0e-2 24"),
            Row(4000, 100, 1, "4.7 4.2e-2 51"),
        ];

        static Setting Row(int samples, double beta, double scale, string printed) =>
            new(
                $"N={samples} β={beta} capacity×{scale}",
                Subjects.Network(5, low: 0, high: beta, scale),
                samples,
                ["itr", "rrsa", "hsa step=1"],
                printed
            );
    }

    private static Setting Smoothing(int n) =>
        new(
            $"n={n} N=4000",
            Subjects.UtilityOnSimplex(n, 0.5),
            4000,
            [
                "rsa mu=0.5 smoothing=iterative radius-decay=1",
                "rsa mu=0.5 smoothing=iterative radius-decay=0.5",
                "rsa mu=0.5",
            ]
        );
}
