using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using static System.FormattableString;

namespace Equilibria.Verification.Certificates;

/// <summary>
/// Proves a two-stage model infeasible. Constraints that conflict in a few scenarios conflict in all, and a failed
/// solve points to those scenarios by the multipliers that it drove up.
/// </summary>
internal static class ScenarioInfeasibility
{
    private const int MostSuspects = 64;
    private const int MostDescribed = 3;

    /// <summary>What is in conflict, in words; null without a proof.</summary>
    /// <param name="run">The run.</param>
    /// <param name="scenarios">The scenarios.</param>
    /// <param name="failed">The system of a solve that failed on them, if there was one.</param>
    public static string? Find(Run run, Scenarios scenarios, ScenarioSystem? failed)
    {
        var model = run.Problem.TwoStage!;
        int[] suspects = failed is null ? [] : Suspects(failed);
        string? conflict = suspects.Length > 0 ? Prove(run, scenarios, suspects[..1]) : null;
        conflict ??= suspects.Length > 1 ? Prove(run, scenarios, suspects) : null;
        return conflict ?? (ExtensiveForm.Fits(model, scenarios.Count) ? Prove(run, scenarios, null) : null);
    }

    /// <summary>
    /// For each multiplier and price, the scenarios in which it is least and greatest; the most extreme first.
    /// </summary>
    private static int[] Suspects(ScenarioSystem system)
    {
        var block = system.Recourse;
        var found = new List<int>();
        var sizes = new List<double>();
        foreach (int i in Indices.Where(block.Columns, i => system.Conditions.OwnerAt(i) == Graph.None))
        {
            double[] values = block.Point.Column(i);
            foreach (double extreme in new[] { values.Min(), values.Max() })
            {
                found.Add(Math.Max(0, Array.IndexOf(values, extreme)));
                sizes.Add(Math.Abs(extreme) / system.Typical[i]);
            }
        }

        return
        [
            .. Indices.LargestFirst(found.Count, k => sizes[k]).Select(k => found[k]).Distinct().Take(MostSuspects),
        ];
    }

    /// <summary>In the given scenarios, or else in all.</summary>
    private static string? Prove(Run run, Scenarios scenarios, int[]? rows)
    {
        var model = run.Problem.TwoStage!;
        var chosen = rows is null ? scenarios : scenarios.Pick(rows, Kernels.Filled(rows.Length, 1));
        var parts = Necessary(model, withAverages: rows is null && !run.Problem.IsSampled);
        var form = new ExtensiveForm(model, parts, chosen.Draws, chosen.Weights, k =>
            ScenarioNames.Label(rows?[k] ?? k)
        );
        if (Feasibility.Of(run.Within(new Problem(form.Model))) is not { Conflict: { } conflict } proof)
        {
            return null;
        }

        var named = proof.Scenarios.Select(k => rows?[k] ?? k);
        var described = named
            .Take(MostDescribed)
            .Select(row => Invariant($"; scenario {row + 1} has {ScenarioNames.Draws(model, scenarios, row)}"));
        return conflict + (model.Draws.Length == 0 ? "" : string.Concat(described));
    }

    /// <summary>
    /// The convex constraints that every equilibrium meets, the markets' relations among them. An average over some of
    /// the scenarios says nothing of that over all, so it is then left out.
    /// </summary>
    private static ModelData Necessary(ScenarioModel scenario, bool withAverages)
    {
        var model = scenario.WithMeans;
        var graph = model.Graph;
        lock (graph)
        {
            var markets = model
                .Variables.Where(variable => variable.IsPrice)
                .Select(price => new ConstraintData(
                    price.Name,
                    graph.Scale(-1, price.Map),
                    double.IsNegativeInfinity(price.Lower),
                    Graph.None,
                    price.Origin
                )
                {
                    IsRecourse = price.IsRecourse,
                });
            ConstraintData[] all = [.. model.Constraints, .. markets];
            var curvature = new CompositionRules(
                model,
                Array.ConvertAll(all, each => each.Excess),
                new int[model.Variables.Length]
            );
            bool[] varies = StageAssignment.Varying(model);
            bool[] hasStatistic = graph.FindDependents(node => node.Op.IsStatistic());
            var kept = all.Where(
                (each, k) =>
                {
                    bool isAverage = hasStatistic[each.Excess] || (varies[each.Excess] && !each.IsRecourse);
                    return (withAverages || !isAverage)
                        && (k < scenario.Stated.Constraints.Length || curvature.IsConvex(each));
                }
            );
            return model.WithCosts(new int[model.Players.Length]).WithMapEntries(new int[model.Variables.Length]) with
            {
                Constraints = [.. kept],
            };
        }
    }
}
