using Equilibria.Algorithms;
using Equilibria.Algorithms.Auto;
using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Modeling;
using Equilibria.Problems;
using static System.FormattableString;

namespace Equilibria.Parametric;

/// <summary>
/// The sensitivities that a run was asked for. The neighbouring problems do not depend on the solution, so a spare
/// thread builds them while the run solves.
/// </summary>
internal sealed class SensitivityAnalysis
{
    /// <summary>
    /// The two sides differ if they do by this share of the steeper, which curvature alone does not make.
    /// </summary>
    private const double KinkShare = 1e-3;

    /// <summary>Nor do they differ by less than this share of the figure's size in a step.</summary>
    private const double Unresolved = 1e-11;

    /// <summary>
    /// The same two over a staircase's long step, whose sides differ by curvature and by sampling error.
    /// </summary>
    private const double RoughKinkShare = 0.5;

    private const double RoughlyUnresolved = 1e-3;

    private const int MostNamed = 8;

    private readonly Run run;
    private readonly Sides[] all;
    private readonly Task? preparing;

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

        var recipe = problem.Source
            ?? throw new InputException(
                "only a model that is all text has named parameters; for one made in code, use Solver.Sensitivity"
            );
        return [.. names.Distinct().Select(recipe.Find)];
    }

    /// <summary>Adds to the finding's warnings. A run that is stopped meanwhile has not done what was asked.</summary>
    public Dictionary<string, Sensitivity> At(Finding finding, CancellationToken stop)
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

    private static Slope Join(double below, double above, double kinkShare, double resolution)
    {
        double steeper = Math.Max(Math.Abs(below), Math.Abs(above));
        if (Math.Abs(above - below) <= kinkShare * steeper + resolution)
        {
            double both = (below + above) / 2;
            return new(both, both);
        }

        return new(double.IsFinite(below) ? below : null, double.IsFinite(above) ? above : null);
    }

    private void Prepare(CancellationToken stop)
    {
        using var _ = Cancellation.Watch(stop);
        foreach (var sides in all)
        {
            sides.Below.Prepare();
            sides.Above.Prepare();
        }
    }

    private Dictionary<string, Sensitivity> Find(Finding finding)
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

        bool[] isOpen = NotUnique(finding);
        if (isOpen.Contains(true))
        {
            finding.Warnings.Add($"no slopes are given for what is not unique: {Named(k => isOpen[k])}");
        }

        return all.ToDictionary(sides => sides.Parameter.Name, sides => Of(sides, solution, isOpen, finding.Warnings));
    }

    private Sensitivity Of(Sides sides, IParametricSolution solution, bool[] isOpen, List<string> warnings)
    {
        double[] below = sides.Below.Slopes(solution);
        double[] above = sides.Above.Slopes(solution);
        double step = Math.Min(-sides.Below.Step, sides.Above.Step);
        var (kinkShare, unresolved) = solution.IsStaircase
            ? (RoughKinkShare, RoughlyUnresolved)
            : (KinkShare, Unresolved);
        var slopes = Indices.Select(below.Length, k =>
            isOpen[k] ? default : Join(below[k], above[k], kinkShare, unresolved * solution.Sizes[k] / step)
        );

        var (name, value, _) = sides.Parameter;
        foreach (var (word, side, found) in new[] { ("below", sides.Below, below), ("above", sides.Above, above) })
        {
            if (side.Obstacle is not null)
            {
                warnings.Add(Invariant($"there are no slopes just {word} {name} = {value}: {side.Obstacle}"));
            }
            else if (Named(k => !isOpen[k] && !double.IsFinite(found[k])) is { Length: > 0 } jumping)
            {
                warnings.Add(
                    Invariant($"just {word} {name} = {value} there is a jump, or an infinite slope, in {jumping}")
                );
            }
        }

        return Results.Named(slopes, run.Problem.Model) with
        {
            At = value,
        };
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
