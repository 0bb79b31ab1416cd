using Equilibria.Algorithms;
using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Parametric;

/// <summary>The derivative of each figure by a parameter, at a value of it.</summary>
internal sealed record ParameterDerivatives(string Name, double At, Slope[] Derivatives);

/// <summary>
/// The sensitivities that a run was asked for. They are <see cref="ExactDerivatives"/> where the parameters can be
/// inputs of the model, and else difference quotients. What either needs does not depend on the solution, so a spare
/// thread builds it while the run solves.
/// </summary>
internal sealed class SensitivityAnalysis
{
    /// <summary>
    /// The two sides differ if they do by this fraction of the steeper, which curvature alone does not make.
    /// </summary>
    private const double KinkThreshold = 1e-3;

    /// <summary>Nor do they differ by less than this fraction of the figure's size in a step.</summary>
    private const double Unresolved = 1e-11;

    /// <summary>
    /// The same two over the long step of a piecewise constant solution, whose sides differ by curvature and by
    /// sampling error.
    /// </summary>
    private const double SampledKinkThreshold = 0.5;

    private const double UnresolvedIfSampled = 1e-3;

    private const int MostNamed = 8;

    private readonly Run run;
    private readonly Sides[] all;
    private readonly Task? preparing;
    private ExactDerivatives? exact;

    public SensitivityAnalysis(Run run, CancellationToken stop)
    {
        this.run = run;
        all = Array.ConvertAll(Asked(run.Problem, run.Options), parameter => new Sides(
            parameter,
            new OneSidedDerivative(run.Problem, parameter, -1),
            new OneSidedDerivative(run.Problem, parameter, 1)
        ));
        if (all.Length > 0 && run.Options.ThreadCount > 1)
        {
            preparing = Task.Run(() => Prepare(stop), CancellationToken.None);
        }
    }

    /// <summary>The parameters that some options name.</summary>
    /// <exception cref="InputException">The problem has no such parameter.</exception>
    public static Parameter[] Asked(Problem problem, SolveOptions options)
    {
        if (options.OwnParameter is { } own)
        {
            return [own];
        }

        if (options.Sensitivities is not { Count: > 0 } names)
        {
            return [];
        }

        var modelSource = problem.Source
            ?? throw new InputException(
                "only a model that is all text has named parameters; for one made in code, use Solver.Sensitivity"
            );
        return
        [
            .. names
                .SelectMany(name => modelSource.KeysOf(name, "differentiate by"))
                .Distinct()
                .Select(modelSource.Find),
        ];
    }

    /// <summary>Adds to the finding's warnings. A run that is stopped meanwhile has not done what was asked.</summary>
    public List<ParameterDerivatives> At(Finding finding, CancellationToken stop)
    {
        if (all.Length == 0)
        {
            return [];
        }

        try
        {
            using var _ = Cancellation.Watch(stop);
            using var phase = run.Trace?.Phase("sensitivities");
            preparing?.GetAwaiter().GetResult();
            if (!finding.Status.IsAnswer())
            {
                return [];
            }

            if (preparing is null)
            {
                Prepare(stop);
            }

            return Find(finding);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            if (finding.Status.IsAnswer())
            {
                finding.Status = SolveStatus.Stopped;
                finding.Message = "the point was found, but the run was stopped before its sensitivities were";
            }
            return [];
        }
    }

    private static Slope Join(double below, double above, double kinkThreshold, double resolution)
    {
        double steeper = Math.Max(Math.Abs(below), Math.Abs(above));
        if (Math.Abs(above - below) <= kinkThreshold * steeper + resolution)
        {
            double both = (below + above) / 2;
            return new(both, both);
        }

        return new(double.IsFinite(below) ? below : null, double.IsFinite(above) ? above : null);
    }

    private void Prepare(CancellationToken stop)
    {
        using var _ = Cancellation.Watch(stop);
        bool isOfText = run.Options.OwnParameter is null;
        exact = isOfText
            ? ExactDerivatives.Prepare(run.Problem, Array.ConvertAll(all, sides => sides.Parameter.Name))
            : null;
        foreach (var sides in exact is null ? all : [])
        {
            sides.Below.Prepare();
            sides.Above.Prepare();
        }
    }

    private List<ParameterDerivatives> Find(Finding finding)
    {
        var solution = finding.Parametric?.Invoke();
        if (solution is null && run.Problem.TwoStage is null)
        {
            solution = LinearizedSolution.Near(run.Problem, run.Options, finding.Point);
        }
        if (solution is null)
        {
            finding.Warnings.Add("no sensitivities are given, since Newton's method found no solution near this point");
            return [];
        }

        bool[] isUndetermined = NotUnique(finding);
        if (isUndetermined.Contains(true))
        {
            finding.Warnings.Add($"no derivatives are given for what is not unique: {Named(k => isUndetermined[k])}");
        }

        return [.. all.Select(sides => Of(sides, solution, isUndetermined, finding.Warnings))];
    }

    private ParameterDerivatives Of(
        Sides sides,
        IParametricSolution solution,
        bool[] isUndetermined,
        List<string> warnings
    )
    {
        double[]? Exact(int sign) =>
            solution is LinearizedSolution linearized ? exact?.Of(linearized, Array.IndexOf(all, sides), sign) : null;
        double[] below = sides.Below.WithoutRoundingNoise(Exact(-1), solution) ?? sides.Below.Derivatives(solution);
        double[] above = sides.Above.WithoutRoundingNoise(Exact(1), solution) ?? sides.Above.Derivatives(solution);
        double step = Math.Min(-sides.Below.Step, sides.Above.Step);
        var (kinkThreshold, unresolved) = solution.IsPiecewiseConstant
            ? (SampledKinkThreshold, UnresolvedIfSampled)
            : (KinkThreshold, Unresolved);
        var derivatives = Indices.Select(below.Length, k =>
            isUndetermined[k] ? default : Join(below[k], above[k], kinkThreshold, unresolved * solution.Sizes[k] / step)
        );

        var (name, value, _) = sides.Parameter;
        foreach (var (word, side, found) in new[] { ("below", sides.Below, below), ("above", sides.Above, above) })
        {
            if (side.Failure is not null)
            {
                warnings.Add(Invariant($"there are no derivatives just {word} {name} = {value}: {side.Failure}"));
            }
            else if (Named(k => !isUndetermined[k] && !double.IsFinite(found[k])) is { Length: > 0 } jumping)
            {
                warnings.Add(
                    Invariant($"just {word} {name} = {value} there is a jump, or an infinite derivative, in {jumping}")
                );
            }
        }

        return new(name, value, derivatives);
    }

    /// <summary>
    /// For each figure, whether other solutions give it other values. A lone decision maker's objective is the same at
    /// all of them.
    /// </summary>
    private bool[] NotUnique(Finding finding)
    {
        var model = run.Problem.Model;
        var open = finding.Undetermined.ToHashSet();
        bool[] point = Indices.Select(model.Variables.Length + model.Constraints.Length, open.Contains);
        lock (model.Graph)
        {
            bool[] depends = model.Graph.FindDependents(node => node.Op == Op.Variable && open.Contains(node.A));
            return
            [
                .. point,
                .. Array.ConvertAll(model.Costs(), cost => depends[cost] && !model.HasOneOwner),
                .. Array.ConvertAll(model.ReportValues(), report => depends[report]),
            ];
        }
    }

    private string Named(Func<int, bool> isMeant)
    {
        string[] names = run.Problem.Model.FigureNames();
        return Spelling.List(Array.ConvertAll(Indices.Where(names.Length, isMeant), k => names[k]), MostNamed);
    }

    private sealed record Sides(Parameter Parameter, OneSidedDerivative Below, OneSidedDerivative Above);
}
