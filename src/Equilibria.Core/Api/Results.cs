using Equilibria.Algorithms;
using Equilibria.Modeling;

namespace Equilibria.Api;

/// <summary>Gives a finding's numbers their names.</summary>
internal static class Results
{
    public static SolveResult Of(Finding finding, Problem problem) =>
        new()
        {
            Status = finding.Status,
            Message = finding.Message,
            Residual = finding.Residual,
            Optimality = finding.Status == SolveStatus.Converged ? finding.Verdict?.Optimality : null,
            Warnings = finding.AllWarnings(problem),
            NotUnique = finding.NotUnique(problem),
            Variables = Variables(finding, problem, IsDecision),
            Recourse = Variables(finding, problem, IsRecourse),
            Prices = Variables(finding, problem, IsPrice),
            Multipliers = Multipliers(finding, problem),
            Players = Players(finding, problem.Model),
            Reports = Reports(finding, problem.Model),
        };

    /// <summary>A sensitivity for each variable, multiplier, cost and report.</summary>
    public static Sensitivity Named(Slope[] slopes, ModelData model)
    {
        string[] names = model.FigureNames();
        int firstMultiplier = model.Variables.Length;
        int firstCost = firstMultiplier + model.Constraints.Length;
        int firstReport = firstCost + model.Players.Length;
        for (int k = firstCost; k < firstReport; k++)
        {
            if (model.Players[k - firstCost].Maximizes)
            {
                slopes[k] = new(0 - slopes[k].Below, 0 - slopes[k].Above);
            }
        }

        return new()
        {
            Variables = OfKind(model, IsDecision, i => slopes[i]),
            Recourse = OfKind(model, IsRecourse, i => slopes[i]),
            Prices = OfKind(model, IsPrice, i => slopes[i]),
            Multipliers = Part(firstMultiplier..firstCost),
            Objectives = Part(firstCost..firstReport),
            Reports = Part(firstReport..),
        };

        NamedValues<Slope> Part(Range range) => new(names[range], slopes[range]);
    }

    private static bool IsDecision(VariableData variable) => !variable.IsRecourse && !variable.IsPrice;

    private static bool IsRecourse(VariableData variable) => variable.IsRecourse && !variable.IsPrice;

    private static bool IsPrice(VariableData variable) => variable.IsPrice;

    private static NamedValues<Estimate> Variables(
        Finding finding,
        Problem problem,
        Func<VariableData, bool> isOfKind
    ) => OfKind(problem.Model, isOfKind, i => finding.EstimateOf(i, problem.Lower[i], problem.Upper[i]));

    private static NamedValues<T> OfKind<T>(ModelData model, Func<VariableData, bool> isOfKind, Func<int, T> value)
    {
        int[] chosen = Indices.Where(model.Variables.Length, i => isOfKind(model.Variables[i]));
        return new(
            Indices.Select(chosen.Length, k => model.Variables[chosen[k]].Name),
            Indices.Select(chosen.Length, k => value(chosen[k]))
        );
    }

    private static NamedValues<Estimate> Multipliers(Finding finding, Problem problem)
    {
        var constraints = problem.Model.Constraints;
        var estimates = new Estimate[finding.Point.Length - problem.Dimension];
        for (int k = 0; k < estimates.Length; k++)
        {
            estimates[k] = finding.EstimateOf(
                problem.Dimension + k,
                constraints[k].LeastMultiplier,
                double.PositiveInfinity
            );
        }

        return new(
            estimates.Length == 0 ? [] : Array.ConvertAll(constraints, constraint => constraint.Name),
            estimates
        );
    }

    private static NamedValues<PlayerResult> Players(Finding finding, ModelData model)
    {
        if (finding.Outcomes is not { } costs)
        {
            return new([], []);
        }

        var players = new PlayerResult[model.Players.Length];
        for (int p = 0; p < players.Length; p++)
        {
            double regret = finding.Regrets?[p] ?? double.NaN;
            players[p] = new(
                model.Players[p].Maximizes ? costs[p].Negated() : costs[p],
                double.IsNaN(regret) ? null : regret
            )
            {
                RegretHigh = finding.RegretBounds?[p] is { } bound && double.IsFinite(bound) ? bound : null,
            };
        }

        return new(Array.ConvertAll(model.Players, player => player.Name), players);
    }

    private static NamedValues<Estimate> Reports(Finding finding, ModelData model) =>
        finding.Outcomes is null
            ? new([], [])
            : new(Array.ConvertAll(model.Reports, report => report.Name), finding.Outcomes[model.Players.Length..]);
}
