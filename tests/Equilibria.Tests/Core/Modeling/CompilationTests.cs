using CsCheck;
using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;
using Equilibria.Sampling;
using Equilibria.Tests.Support;
using Xunit;
using static System.FormattableString;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Modeling;

public class CompilationTests
{
    private const int Players = 40;

    /// <summary>
    /// Expressions in a player's own variable, a neighbour's, two aggregates and two draws, defined everywhere.
    /// </summary>
    private static readonly Gen<string> Expressions = Gen.Recursive<string>(
        (depth, inner) =>
            depth > 3
                ? Gen.OneOf("x[i]", "x[i]", "x[1]", "total", "spread", "u", "z", "0.7")
                : Gen.Select(
                    Gen.OneOf(
                        "(A + B)",
                        "(A - B)",
                        "A * B",
                        "A / (2 + (B)^2)",
                        "max(A, B)",
                        "min(A, B, 1.1)",
                        "abs(A)",
                        "exp(-(A)^2)",
                        "log(1 + (A)^2)",
                        "sqrt(1 + (A)^2)",
                        "(1 + (A)^2)^u"
                    ),
                    inner,
                    inner,
                    (form, a, b) => form.Replace("A", a).Replace("B", b)
                )
    );

    [Fact]
    public void TheMapIsTheSlopeOfEachPlayersOwnCost() => ForAll(Expressions, 40, expression =>
        {
            var (oracle, samples, x) = Game(expression);
            double[] map = new double[Players];
            double[] up = new double[Players];
            double[] down = new double[Players];
            oracle.Mean(x, samples, Smoothing.None, [], map);
            foreach (int i in new[] { 0, 7, Players - 1 })
            {
                oracle.Mean(Quantity.Costs, [.. x.Select((v, j) => j == i ? v + 1e-7 : v)], samples, up);
                oracle.Mean(Quantity.Costs, [.. x.Select((v, j) => j == i ? v - 1e-7 : v)], samples, down);
                Near((up[i] - down[i]) / 2e-7, map[i], 1e-5);
            }
        });

    [Fact]
    public void TheJacobianIsTheSlopeOfTheSmoothedConditions() => ForAll(Expressions, 40, expression =>
        {
            var (oracle, samples, x) = Game(expression);
            var system = new KktSystem(oracle.Problem, oracle.Pool) { Samples = samples };
            double[] z = system.Extend(x);
            system.AdaptSmoothing(z);
            var direction = new double[z.Length];
            new RandomSequence(1).FillNormal(direction);
            double[] product = new double[z.Length];
            double[] up = new double[z.Length];
            double[] down = new double[z.Length];
            system.Linearize(z).Multiply(direction, product);
            system.Evaluate([.. z.Zip(direction, (v, d) => v + 1e-7 * d)], up);
            system.Evaluate([.. z.Zip(direction, (v, d) => v - 1e-7 * d)], down);
            Near(up.Zip(down, (a, b) => (a - b) / 2e-7), product, 1e-4);
        });

    [Fact]
    public void BlocksSingleSamplesAndThePlainInterpreterAgree() => ForAll(Expressions, 40, expression =>
        {
            var (oracle, samples, x) = Game(expression);
            var model = oracle.Problem.Model;
            int[] roots = oracle.Problem.Programs.Roots(Quantity.Map);
            var cone = model.Graph.Cone(roots);
            double[] blocks = new double[Players];
            double[] single = new double[Players];
            double[] mean = new double[Players];
            double[] values = new double[model.Graph.Count];
            for (int k = 0; k < samples.Count; k++)
            {
                oracle.Sample(x, samples, k, single);
                Assert.Equal(-1, Diagnosis.Evaluate(model, cone, x, samples, k, values));
                Near(roots.Select(root => values[root]), single, 1e-10);
                Kernels.AddScaled(1.0 / samples.Count, single, mean);
            }

            oracle.Mean(x, samples, Smoothing.None, [], blocks);
            Near(mean, blocks, 1e-10);
        });

    [Theory]
    [InlineData("abs(x)", 0)]
    [InlineData("max(x, 0)", 0.5)]
    [InlineData("sqrt(x^2 + y^2)", 0)]
    public void KinksGetASubgradient(string objective, double slope)
    {
        var problem = Compile($"var x;var y;minimize {objective}");
        var map = new double[2];
        new Oracle(problem, new ComputePool(1)).Mean([0, 0], problem.Scenarios(), Smoothing.None, [], map);
        Assert.Equal(slope, map[0]);
    }

    [Theory]
    [InlineData("sum(q[j] for j in 1..n)")]
    [InlineData("sum(q[j] for j in 1..n if j != i)")]
    [InlineData("max(q[j] for j in 1..n)")]
    [InlineData("sum((q[j] - sum(q[k] for k in 1..n) / n)^2 for j in 1..n)")]
    public void AnAggregativeGameCompilesToLinearSize(string aggregate)
    {
        int Size(int n) =>
            Compile(Invariant($"param n = {n};player f[i in 1..n]; var q[i]; minimize q[i] * (q[i] + {aggregate})"))
                .Programs.Single(Quantity.Map)
                .Cost;
        Assert.InRange(Size(4000), 8 * Size(400), 13 * Size(400));
    }

    [Theory]
    [InlineData("power-market", false)]
    [InlineData("many-firms", false)]
    [InlineData("pennies", false)]
    [InlineData("newsvendors", true)]
    public void TermsOfTheSampleAloneAreAveragedOnce(string example, bool needsPass) =>
        Assert.Equal(needsPass, Repository.Problem(example).Programs.Mean(Quantity.Map).NeedsPass);

    [Fact]
    public void EvaluatingAllocatesNothing()
    {
        var problem = Repository.Problem("utility");
        var oracle = new Oracle(problem, new ComputePool(1));
        var samples = SampleSet.Independent(1, 10_000);
        double[] x = Kernels.Filled(20, 0.05);
        double[] g = new double[20];

        void Work()
        {
            oracle.Mean(x, samples.Renew(samples.Key + 1, 10_000), Smoothing.None, [], g);
            for (int k = 0; k < 1000; k++)
            {
                oracle.Sample(x, samples, k, g);
            }

            ConvexRegion.Of(problem).Project(g);
        }

        Work();
        long before = GC.GetAllocatedBytesForCurrentThread();
        Work();
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    private static (Oracle Oracle, SampleSet Samples, double[] Point) Game(string expression)
    {
        var problem = Compile(
            $"""
            set S = 1..{Players}
            random u ~ uniform(0.5, 1.5)
            random z ~ normal(0, 1)
            let total = sum(x[j] * u / 9 for j in S)
            let spread = sum((x[j] - total)^2 for j in S) / 40
            player p[i in S]
              var x[i]
              minimize {expression}
            """
        );
        var x = new double[Players];
        new RandomSequence(expression.Length).FillNormal(x);
        return (new Oracle(problem, new ComputePool(2)), SampleSet.Independent(3, 37), x);
    }
}
