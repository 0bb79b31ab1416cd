using Equilibria.Certificates;
using Equilibria.Modeling.Compilation;
using Equilibria.Newton;
using Equilibria.Numerics;
using Equilibria.Problems;
using Equilibria.Running;
using Equilibria.Sampling;

namespace Equilibria.Methods;

/// <summary>
/// What the first-order methods share: an iterate that is kept feasible by projection, the problem's constants, and
/// samples of the map, locally smoothed if asked.
/// </summary>
internal abstract class ProjectedMethod : Method
{
    /// <summary>A large batch is summed over several steps, so that checkpoints can fall inside it.</summary>
    private const long LargestPiece = 1 << 21;

    private readonly Oracle oracle;
    private readonly SampleSet stream,
        batch;
    private readonly double[] scratch,
        piece;
    private long drawn,
        batched;

    /// <summary>
    /// With <paramref name="proximal"/>, a regularizer is left out of the samples and applied by <see cref="Prox"/>,
    /// where that is exact.
    /// </summary>
    protected ProjectedMethod(Run run, bool proximal = false)
        : base(run)
    {
        var problem = run.Problem;
        if (CoupledConstraint(problem) is { } name)
        {
            throw Unfit(
                $"the private constraint {name} involves other players' variables, so there is no one set to project on",
                "auto"
            );
        }

        (Set, Regularizer) = (
            problem.Set,
            proximal && problem.Regularizer?.SplitsOver(problem.Set) == true ? problem.Regularizer : null
        );
        oracle = Regularizer is null ? run.Oracle : new Oracle(problem.Smooth!, run.Workplace);
        (scratch, piece, X, G) = (
            new double[Set.ScratchLength],
            new double[Set.Dimension],
            [.. run.Start],
            new double[Set.Dimension]
        );
        (stream, batch) = (
            SampleSet.Independent(run.Key(Purpose.Steps, -1), long.MaxValue),
            SampleSet.Independent(0, 1)
        );
        Project(X);
        Constants = new Constants(run, oracle, Regularizer?.StrongConvexity ?? 0);
        Smoother = LocalSmoothing.Create(run, Constants);
    }

    public override ReadOnlySpan<double> Point => X;

    public Constants Constants { get; }

    public LocalSmoothing? Smoother { get; }

    public MethodSettings Settings => Run.Settings;

    public bool IsGradient => Run.Problem.IsGradient;

    protected FeasibleSet Set { get; }

    protected Regularizer? Regularizer { get; }

    protected double[] X { get; }

    /// <summary>The latest sample, or the batch mean so far.</summary>
    protected double[] G { get; }

    protected Oracle Oracle => oracle;

    /// <summary>The name of a player's own constraint that depends on someone else's variables, or null.</summary>
    public static string? CoupledConstraint(Problem problem)
    {
        var model = problem.Model;
        if (!Array.Exists(model.Constraints, constraint => constraint.Owner >= 0))
        {
            return null;
        }

        lock (model.Graph)
        {
            var ownership = new Ownership(
                model.Graph,
                model.Graph.Cone(model.Excesses()),
                Array.ConvertAll(model.Owners(), owner => owner < 0 ? model.Players.Length : owner)
            );
            return Array
                .Find(model.Constraints, c =>
                    c.Owner >= 0
                    && ownership.IsOwned(c.Excess)
                    && (ownership.IsShared(c.Excess) || ownership.Lowest(c.Excess) != c.Owner)
                )
                .Name;
        }
    }

    public sealed override bool Step()
    {
        try
        {
            Advance();
            return true;
        }
        catch (RunawayException)
        {
            return false;
        }
    }

    public sealed override Finding Conclude(Ending ending)
    {
        double[] point = [.. Point];
        int runaway = Array.FindIndex(X, value => !(Math.Abs(value) <= PathFollower.Escape));
        return runaway < 0
            ? new Finding(SolveStatus.Stopped, point)
            : new Finding(SolveStatus.Diverged, point)
            {
                Message =
                    $"{Run.Problem.Model.Variables[runaway].Name} ran off without limit: the model is unbounded, or the steps are too long for it; auto tells which",
            };
    }

    public override void Transfer(Archive archive)
    {
        archive.Transfer(X);
        archive.Transfer(G);
        archive.Transfer(ref drawn, ref batched);
    }

    /// <summary>μ, for a method that cannot do without it.</summary>
    public double RequireModulus() =>
        Constants.StrongMonotonicity is > 0 and double modulus
            ? modulus
            : throw Unfit(
                "it needs a strongly monotone map, and this one shows no strong monotonicity (if it has some, give --option mu=VALUE)",
                IsGradient ? "ssmd, svs-apm or auto" : "rrsa, extragradient or auto"
            );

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

    /// <summary>One fresh sample of the map, into <see cref="G"/>.</summary>
    protected void Sample(ReadOnlySpan<double> x) => Sample(x, G, Smoothing.None, []);

    /// <summary>
    /// Works on the mean of a batch, in <see cref="G"/>. True once it is complete; until then the caller must come back
    /// with the same arguments.
    /// </summary>
    protected bool SampleMean(
        ReadOnlySpan<double> x,
        double size,
        Smoothing smoothing = Smoothing.None,
        ReadOnlySpan<double> widths = default
    )
    {
        long total = Run.Problem.IsRandom || Smoother is not null ? (long)Math.Clamp(size, 1, 1e18) : 1,
            count = Math.Min(total - batched, LargestPiece);
        if (total - batched > Run.Budget - Run.Evaluations)
        {
            throw new BudgetSpentException();
        }

        if (batched == 0)
        {
            Array.Clear(G);
        }

        if (count < 32 || Smoother is not null)
        {
            count = Math.Min(count, 4096);
            for (long k = 0; k < count; k++)
            {
                Sample(x, piece, smoothing, widths);
                Kernels.AddScaled(1.0 / total, piece, G);
            }
        }
        else
        {
            Run.SpendFresh(count);
            oracle.Mean(x, batch.Renew(Run.Key(Purpose.Steps, drawn++), count), smoothing, widths, piece);
            if (!Kernels.AllFinite(piece))
            {
                throw NotFinite(x, batch, 0);
            }

            Kernels.AddScaled((double)count / total, piece, G);
        }

        batched = (batched + count) % total;
        return batched == 0;
    }

    private void Sample(ReadOnlySpan<double> x, Span<double> result, Smoothing smoothing, ReadOnlySpan<double> widths)
    {
        Run.SpendFresh(1);
        if (Smoother is not null)
        {
            x = Smoother.Perturb(x, drawn);
        }

        oracle.Sample(x, stream, drawn++, result, smoothing, widths);
        if (!double.IsFinite(Kernels.Sum(result)))
        {
            throw NotFinite(x, stream, drawn - 1);
        }
    }

    private Exception NotFinite(ReadOnlySpan<double> x, SampleSet samples, long index) =>
        !(Kernels.MaxAbs(X) <= PathFollower.Escape)
            ? new RunawayException()
            : Diagnosis.NotFinite(
                Run.Problem,
                x,
                samples,
                index,
                Smoother is not null
                    ? "; local smoothing samples the map outside the feasible set, so use a smaller --option radius, or no smoothing"
                    : "; this method evaluates the map on the edge of the feasible set, or beyond it, whereas auto stays inside"
            );

    private sealed class RunawayException : Exception;
}
