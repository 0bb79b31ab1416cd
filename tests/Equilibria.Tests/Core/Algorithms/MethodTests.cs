using CsCheck;
using Equilibria.Algorithms.Accelerated;
using Equilibria.Algorithms.FirstOrder;
using Equilibria.Algorithms.StochasticApproximation;
using Equilibria.LinearAlgebra;
using Equilibria.Studies;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Algorithms;

public class MethodTests
{
    private const string BowlConstants = " mu=1 lipschitz=1 noise=2 distance=2 diameter=4 bound=2.83";

    /// <summary>
    /// F(x) = x in four dimensions with unit noise in each: μ = L = 1, ν² = 4, and the start is 2 away.
    /// </summary>
    private static readonly Problem Bowl = Compile(
        "random z[1..4] ~ normal(0, 1);var x[1..4] in [-1, 1] start 1;"
            + "minimize sum(x[i]^2 / 2 + z[i] * x[i] for i in 1..4)"
    );

    public static TheoryData<string> Variants =>
        [
            .. Solver.Methods.Where(name => name != "s-apm"),
            "rsa form=nonsmooth",
            "rsa smoothing=fixed",
            "rsa smoothing=iterative",
            "ssmd rule=nesterov",
            "ssmd rule=compact",
            "ssmd geometry=entropy",
            "mvs-apm eta=optimal",
            "vs-apm mu=0",
        ];

    [Theory]
    [MemberData(nameof(Variants))]
    public void EveryMethodNearsTheUtilityOptimumWithItsDefaults(string method)
    {
        var result = Solver.Solve(Repository.Problem("utility"), Method(method, 100_000));
        Assert.Equal(SolveStatus.Completed, result.Status);
        Assert.InRange(result.Evaluations, 30_000, 100_000);
        Assert.InRange(Kernels.Distance(KnownAnswers.Utility, result.Point()), 0, 0.12);
    }

    [Theory]
    [MemberData(nameof(Variants))]
    public void EveryMethodResumesToTheSameBits(string method) =>
        AssertResumes(Repository.Problem("utility"), Method(method, method == "auto" ? 300_000 : 3000));

    [Theory]
    [InlineData("three-regions", "auto")]
    [InlineData("many-firms", "auto")]
    [InlineData("tail-risk", "auto")]
    [InlineData("power-market", "rsa")]
    public void RunsToAToleranceResumeToTheSameBits(string example, string method) =>
        AssertResumes(
            Repository.Problem(example),
            Method(method) with
            {
                Tolerance = example == "three-regions" ? 1e-8 : 0.03,
            }
        );

    [Fact]
    public void AnotherRunsCheckpointIsRefused()
    {
        var options = Method("rsa", 500, seed: 2) with { Checkpointing = new() { Resume = BowlCheckpoint() } };
        Assert.Contains("other options", Refusal(() => Solver.Solve(Bowl, options)).Message);
    }

    [Fact]
    public void ADamagedCheckpointIsRefused()
    {
        byte[] saved = BowlCheckpoint();
        saved[40] ^= 1;
        var options = Method("rsa", 500) with { Checkpointing = new() { Resume = saved } };
        Assert.Contains("damaged", Refusal(() => Solver.Solve(Bowl, options)).Message);
    }

    [Theory]
    [InlineData(10, 0.0602493, 0.043409, 0.00627083)]
    [InlineData(1, 0.124066, 0.122672, 0.0560157)]
    public void RegularizedRecursiveStepsMatchTheCheckValues(
        double noise,
        double first,
        double second,
        double hundredth
    )
    {
        double[] steps = Steps(new RegularizedRecursiveRule(1, _ => 1, noise, 1, 1, 1, 0.25), 100);
        Near([1, 1, 1], [steps[0] / first, steps[1] / second, steps[99] / hundredth], 1e-5);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 1.27324)]
    [InlineData(3, 1.5)]
    [InlineData(10, 2.58690)]
    [InlineData(1000, 25.2376)]
    public void TheSmoothingFactorMatchesTheCheckValues(int n, double factor) =>
        Near(factor, LocalSmoothing.Factor(n), 5e-6);

    [Fact]
    public void SmoothingDrawsFromTheSolidBall()
    {
        var smoothing = new LocalSmoothing(3, 2, 0, 1, key: 1);
        double[] radii = [.. Enumerable.Range(0, 20_000).Select(k => Kernels.Norm(smoothing.Perturb([0, 0, 0], k)))];
        Assert.True(radii.Max() <= 2);
        Near(0.125, radii.Count(radius => radius < 1) / 20_000.0, 0.01);
        Near(
            [2, 1],
            [new LocalSmoothing(3, 4, 0.5, 1, 1).Radius(4), new LocalSmoothing(3, 4, 1, 1, 1).Radius(4)],
            1e-15
        );
    }

    [Fact]
    public void HarmonicStepsFallAsOneOverK() => Near([3, 1.5, 1], Steps(new HarmonicRule(3), 3), 1e-15);

    [Fact]
    public void RecursiveStepsMatchValuesWorkedByHand() =>
        Near([1, 0.75, 0.609375], Steps(new RecursiveRule(1, 0.25), 3), 1e-15);

    [Fact]
    public void TikhonovStepsAndWeightsFallAsPowers()
    {
        var (step, weight) = new TikhonovRule(8, 0.5, 1, 0.25).Next(16);
        Near([2, 0.5], [step, weight], 1e-15);
    }

    [Fact]
    public void CascadingRegimesMatchValuesWorkedByHand()
    {
        // q = 1/4 and P = 1/3 at γ = 1/2, so K = 2 from D² = 16.
        // Then 2·q^K·D² = 2, with q = 9/16 and P = 1/7 at γ = 1/4, gives K = 4.
        var rule = new CascadingRule(0.5, 0.5, 1, 1, 1, 4, isGradient: true);
        Near([0.5, 0.5, 0.25, 0.25, 0.25, 0.25, 0.125], Steps(rule, 7), 1e-15);
    }

    [Fact]
    public void MirrorSchedulesMatchValuesWorkedByHand()
    {
        MirrorSchedule tseng = new(MirrorRule.Tseng, 1);
        MirrorSchedule nesterov = new(MirrorRule.Nesterov, 1);
        MirrorSchedule compact = new(MirrorRule.Compact, 2);
        tseng.Advance();
        nesterov.Advance();
        compact.Advance();
        Near([2.0 / 3, 0.6], [tseng.Step, tseng.Share], 1e-15);
        Near((Math.Sqrt(5) - 1) / 2, nesterov.Step, 1e-15);
        Near(Math.Sqrt(2), compact.Step, 1e-15);
    }

    [Fact]
    public void MomentumHasItsFixedPoint()
    {
        // λ = 2√κ is the fixed point, with the momentum (2√κ − 1)/(2√κ + 1).
        var (lambda, momentum) = AcceleratedMethod.Momentum(4, 4);
        Near([4, 0.6], [lambda, momentum], 1e-15);
    }

    [Fact]
    public void MomentumWithoutStrongConvexityStartsAtTheGoldenRatio() =>
        Near((1 + Math.Sqrt(5)) / 2, AcceleratedMethod.Momentum(1, double.PositiveInfinity).Next, 1e-15);

    [Fact]
    public void BatchesGrowGeometrically() => Assert.Equal(3, AcceleratedMethod.GeometricBatch(10, 4, 2.01));

    [Fact]
    public void RecursiveStepsKeepUnderTheirBound()
    {
        double step = Steps(new RecursiveRule(0.5, 0.5), 1001)[^1];
        Assert.InRange(MeanSquare("rsa" + BowlConstants, 1000), 0, 2 * 4 * step);
    }

    [Fact]
    public void CascadingStepsKeepUnderTheirBound()
    {
        // Within a regime the error is below the transient plus the persistent part, and the transient starts at most
        // at twice the last regime's persistent part.
        double step = Steps(new CascadingRule(1 / 1.001, 0.5, 1, 1.001, 2, 4, isGradient: true), 1000)[^1];
        double persistent = 4 * step / (2 - step);
        Assert.InRange(MeanSquare("csa" + BowlConstants, 1000), 0, 6 * persistent);
    }

    [Fact]
    public void MirrorDescentKeepsUnderItsBounds()
    {
        Assert.InRange(MeanSquare("ssmd" + BowlConstants, 1000) / 2, 0, 2 * 8.0 / 1001);
        double compact = MeanSquare("ssmd rule=compact step=1" + BowlConstants, 1000);
        Assert.InRange(compact / 2, 0, 1.5 * (8 + 8) / Math.Sqrt(1001));
    }

    [Fact]
    public void GrowingBatchesKeepUnderTheirBound()
    {
        // E[F − F*] ≤ (F(x₀) − F* + μ/2·‖x₀ − x*‖² + 4ν²/μ + 2ν²√κ/μ)·ρ^(K−1), and 1,000 samples pay for K = 19.
        double bound = (2 + 2 + 16 + 8) * Math.Pow(1 - 1 / 4.02, 18);
        Assert.InRange(MeanSquare("vs-apm" + BowlConstants, 1000) / 2, 0, bound);
    }

    [Theory]
    [InlineData("hsa")]
    [InlineData("rsa")]
    [InlineData("csa")]
    [InlineData("ssmd")]
    [InlineData("ac-sa")]
    [InlineData("vs-apm")]
    public void TheSquaredErrorFallsAsOneOverTheSamples(string method)
    {
        const string Known = " mu=1 lipschitz=1 noise=2 distance=2 diameter=4";
        Assert.InRange(
            Math.Log(MeanSquare(method + Known, 200) / MeanSquare(method + Known, 20_000)) / Math.Log(100),
            0.8,
            1.2
        );
    }

    [Theory]
    [InlineData("itr")]
    [InlineData("rrsa")]
    public void RegularizedMethodsApproachTheLeastNormSolution(string method)
    {
        var line = Compile(
            "random z ~ normal(2, 0.1);var x in [-5, 5] start 4;var y in [-5, 5] start -2;minimize (x + y - z)^2"
        );

        double Distance(long samples) => Kernels.Distance([1, 1], Solver.Solve(line, Method(method, samples)).Point());
        Assert.InRange(Distance(1_000_000), 0, Math.Min(0.06, Distance(10_000) / 2));
    }

    [Fact]
    public void ExtragradientSolvesWhatPlainStepsCircle() =>
        Near([0.4, 0.4], Solver.Solve(Repository.Problem("pennies"), Method("extragradient", 200_000)).Point(), 0.01);

    [Fact]
    public void SmoothedStepsSolveADeterministicKinkedProblem() =>
        Near(
            [1, 2],
            Solve(
                    "var x;var y;minimize abs(x - 1) + max(2 - y, y - 2) + sqrt((x - 1)^2 + (y - 2)^2)",
                    Method("s-apm", 5000)
                )
                .Point(),
            0.01
        );

    [Fact]
    public void FilteringFollowsTheBananaValley()
    {
        var excesses = Enumerable
            .Range(1, 9)
            .Select(seed => Solver.Solve(Repository.Problem("rosenbrock"), Method("filtered", 5000, seed)).Point())
            .Select(p => 100 * Math.Pow(p[0] * p[0] - p[1], 2) + Math.Pow(p[0] - 1, 2));
        Assert.InRange(excesses.Order().ElementAt(4), 0, 0.02);
    }

    [Theory]
    [InlineData("vs-apm")]
    [InlineData("mvs-apm")]
    [InlineData("ac-sa")]
    [InlineData("rsa")]
    [InlineData("auto")]
    public void CompositeProblemsShrinkAsTheClosedFormsSay(string method)
    {
        var smooth = Compile("random z ~ normal(0, 0.1);var x;var y;minimize ((x - 4 - z)^2 + (y - 3)^2) / 2");

        double[] Solution(Regularizer regularizer) =>
            Solver.Solve(smooth.Plus(regularizer), Method(method, 200_000)).Point();
        Near([0.5, 0], Solution(Regularizer.L1(3.5)), 0.02);
        Near([3.2, 2.4], Solution(Regularizer.L2(1)), 0.02);
        Near([1.5, 1], Solution(Regularizer.ElasticNet(1, 1)), 0.02);
    }

    [Theory]
    [InlineData("power-market", "vs-apm", "extragradient")]
    [InlineData("pennies", "rsa", "rrsa")]
    [InlineData("utility", "s-apm", "svs-apm")]
    [InlineData("power-market", "ssmd geometry=entropy", "euclidean")]
    [InlineData("utility", "rsa smothing=fixed", "did you mean 'smoothing'")]
    [InlineData("cournot-five", "rsa smoothing=fixed radius=500", "outside the feasible set")]
    public void AMethodThatDoesNotFitSaysWhatWould(string example, string method, string advice) =>
        Assert.Contains(
            advice,
            Refusal(() => Solver.Solve(Repository.Problem(example), Method(method, 10_000))).Message
        );

    private static double[] Steps(StepRule rule, int count) =>
        [.. Enumerable.Range(1, count).Select(k => rule.Next(k).Step)];

    private static double MeanSquare(string method, long samples) =>
        Enumerable
            .Range(1, 60)
            .Average(seed =>
                Math.Pow(Kernels.Norm(Trajectory.Of(Bowl, Method(method, samples, seed), [samples])[0].Point), 2)
            );

    private static byte[] BowlCheckpoint()
    {
        var checkpoints = new List<byte[]>();
        Solver.Solve(Bowl, Method("rsa", 500) with { Checkpointing = SaveInto(checkpoints) });
        return checkpoints[^1];
    }

    private static void AssertResumes(Problem problem, SolveOptions options)
    {
        var checkpoints = new List<byte[]>();
        string whole = Timeless(Solver.Solve(problem, options with { Checkpointing = SaveInto(checkpoints) }));
        ForAll(Gen.Int[0, checkpoints.Count - 1], options.Method == "auto" ? 8 : 2, k =>
        {
            var resumed = options with
            {
                Threads = 1,
                Checkpointing = new() { Resume = checkpoints[k] },
            };
            Assert.Equal(whole, Timeless(Solver.Solve(problem, resumed)));
        });
    }
}
