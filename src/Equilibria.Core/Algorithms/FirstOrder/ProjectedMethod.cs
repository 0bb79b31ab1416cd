using Equilibria.Kkt;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling.Compilation;
using Equilibria.Problems;
using Equilibria.Runtime;

namespace Equilibria.Algorithms.FirstOrder;

/// <summary>
/// What the first-order methods share: an iterate that is kept feasible by projection, the problem's constants, and
/// samples of the map.
/// </summary>
internal abstract class ProjectedMethod : Method
{
    private readonly MapSampler sampler;
    private readonly double[] scratch;

    /// <summary>
    /// With <paramref name="proximal"/>, a regularizer is left out of the samples and applied by <see cref="Prox"/>,
    /// where that is exact.
    /// </summary>
    protected ProjectedMethod(Run run, bool proximal = false)
        : base(run)
    {
        var problem = run.Problem;
        if (problem.Structure.CoupledConstraint() is { } name)
        {
            throw Unfit(
                $"the private constraint {name} involves other players' variables, "
                    + "so there is no one set to project on",
                "auto"
            );
        }

        if (problem.NonConvexConstraint is { } nonConvex)
        {
            throw Unfit($"the constraint {nonConvex} is not convex, so a projection is not unique", "auto");
        }

        Set = ConvexRegion.Of(problem);
        Regularizer = proximal && problem.Regularizer?.SplitsOver(Set) == true ? problem.Regularizer : null;
        Oracle = Regularizer is null ? run.Oracle : new Oracle(problem.Smooth!, run.Pool);
        scratch = new double[Set.ScratchLength];
        X = [.. run.Start];
        G = new double[Set.Dimension];
        Project(X);
        Constants = new Constants(run, Oracle, Regularizer?.StrongConvexity ?? 0);
        Smoother = LocalSmoothing.Create(run, Constants);
        sampler = new MapSampler(run, Oracle, Smoother, X);
    }

    public override ReadOnlySpan<double> Point => X;

    public Constants Constants { get; }

    public LocalSmoothing? Smoother { get; }

    public MethodSettings Settings => Run.Settings;

    public bool IsGradient => Run.Problem.IsGradient;

    protected FeasibleSet Set { get; }

    protected Regularizer? Regularizer { get; }

    protected Oracle Oracle { get; }

    /// <summary>The iterate.</summary>
    protected double[] X { get; }

    /// <summary>The latest sample, or the batch mean so far.</summary>
    protected double[] G { get; }

    public sealed override bool Step()
    {
        try
        {
            Advance();
            return true;
        }
        catch (MapSampler.RunawayException)
        {
            return false;
        }
    }

    public sealed override Finding Conclude(Ending ending)
    {
        double[] point = [.. Point];
        int runaway = Array.FindIndex(X, value => !(Math.Abs(value) <= SolverSettings.Infinity));
        if (runaway < 0)
        {
            return new Finding(SolveStatus.Stopped, point);
        }

        string name = Run.Problem.Model.Variables[runaway].Name;
        return new Finding(SolveStatus.Diverged, point)
        {
            Message =
                $"{name} ran off without limit: the model is unbounded, "
                + "or the steps are too long for it; auto tells which",
        };
    }

    public override void Transfer(Archive archive)
    {
        archive.Transfer("x", X);
        archive.Transfer("g", G);
        archive.Section("sampler", sampler.Transfer);
    }

    /// <summary>μ, for a method that cannot do without it.</summary>
    public double RequireModulus()
    {
        if (Constants.StrongMonotonicity > 0)
        {
            return Constants.StrongMonotonicity;
        }

        throw Unfit(
            "it needs a strongly monotone map, "
                + "and this one shows no strong monotonicity (if it has some, give --option mu=VALUE)",
            IsGradient ? "ssmd, svs-apm or auto" : "rrsa, extragradient or auto"
        );
    }

    protected abstract void Advance();

    protected InputException Unfit(string why, string others) =>
        new($"{Run.Options.Method} does not fit this problem: {why}; use {others}");

    protected void RequireGradient()
    {
        if (!IsGradient)
        {
            throw Unfit(
                "it minimizes one objective, and this is a game or a variational inequality",
                "extragradient, rrsa, rsa or auto"
            );
        }
    }

    protected void Project(Span<double> x) => Set.Project(x, scratch);

    /// <summary>argmin ½‖· − x‖² + step·g over the set.</summary>
    protected void Prox(double step, Span<double> x)
    {
        Regularizer?.Shrink(step, x);
        Project(x);
    }

    /// <summary>x ← prox(step, x − step·G).</summary>
    protected void ProximalStep(double step, Span<double> x)
    {
        Kernels.AddScaled(-step, G, x);
        Prox(step, x);
    }

    /// <summary>One fresh sample of the map, into <see cref="G"/>.</summary>
    protected void Sample(ReadOnlySpan<double> x) => sampler.Sample(x, G);

    /// <summary>Works on the mean of a batch, in <see cref="G"/>. True once it is complete.</summary>
    protected bool SampleMean(
        ReadOnlySpan<double> x,
        double size,
        Smoothing smoothing = Smoothing.None,
        ReadOnlySpan<double> widths = default
    ) => sampler.AddToMean(x, size, G, smoothing, widths);
}
