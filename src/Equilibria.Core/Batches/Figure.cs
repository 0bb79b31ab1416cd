using Equilibria.Algorithms;
using Equilibria.Data;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;

namespace Equilibria.Batches;

/// <summary>In the order of a table's columns.</summary>
internal enum FigureKind
{
    Variable,
    Recourse,
    Price,
    Multiplier,
    Objective,
    Report,
}

/// <summary>One number of a result, by its key.</summary>
internal sealed record Figure(FigureKind Kind, string Key)
{
    /// <summary>For a figure whose key is taken by something else.</summary>
    public string Qualified => $"{Kind.ToString().ToLowerInvariant()} {Key}";

    /// <summary>In the order of a <see cref="Finding"/>'s figures.</summary>
    public static Figure[] AllOf(ModelData model) =>
        [
            .. model.Variables.Select(variable => new Figure(KindOf(variable), variable.Name)),
            .. model.Constraints.Select(constraint => new Figure(FigureKind.Multiplier, constraint.Name)),
            .. model.Players.Select(player => new Figure(FigureKind.Objective, player.Name)),
            .. model.Reports.Select(report => new Figure(FigureKind.Report, report.Name)),
        ];

    /// <summary>A result's variables and multipliers, in a model's order; null unless it has all of them.</summary>
    public static double[]? PointOf(SolveResult result, ModelData model)
    {
        double[] point =
        [
            .. AllOf(model)
                .Where(figure => figure.Kind <= FigureKind.Multiplier)
                .Select(figure => figure.In(result)?.Value ?? double.NaN),
        ];
        return Kernels.AllFinite(point) ? point : null;
    }

    /// <summary>
    /// Those that some names stand for, each a key or the name of indexed ones; all if there is no name.
    /// </summary>
    /// <exception cref="InputException">A name stands for none.</exception>
    public static Figure[] Select(IEnumerable<Figure> all, IReadOnlyList<string>? names)
    {
        Figure[] ordered = [.. all.OrderBy(figure => figure.Kind)];
        return names is not { Count: > 0 } ? ordered : [.. names.SelectMany(name => Named(ordered, name)).Distinct()];
    }

    /// <summary>Null if the result does not have it.</summary>
    public Estimate? In(SolveResult result)
    {
        if (Kind == FigureKind.Objective)
        {
            return result.Players.TryGetValue(Key, out var player) ? player.Objective : null;
        }

        var section = Kind switch
        {
            FigureKind.Variable => result.Variables,
            FigureKind.Recourse => result.Recourse,
            FigureKind.Price => result.Prices,
            FigureKind.Multiplier => result.Multipliers,
            _ => result.Reports,
        };
        return section.TryGetValue(Key, out var estimate) ? estimate : null;
    }

    public Slope In(Sensitivity sensitivity) =>
        (
            Kind switch
            {
                FigureKind.Variable => sensitivity.Variables,
                FigureKind.Recourse => sensitivity.Recourse,
                FigureKind.Price => sensitivity.Prices,
                FigureKind.Multiplier => sensitivity.Multipliers,
                FigureKind.Objective => sensitivity.Objectives,
                _ => sensitivity.Reports,
            }
        ).GetValueOrDefault(Key);

    private static FigureKind KindOf(VariableData variable) =>
        variable switch
        {
            { IsPrice: true } => FigureKind.Price,
            { IsRecourse: true } => FigureKind.Recourse,
            _ => FigureKind.Variable,
        };

    private static Figure[] Named(Figure[] all, string name)
    {
        string key = Member.Normalized(name);
        var found = Array.FindAll(all, figure => figure.Key == key || Member.NameOf(figure.Key) == key);
        var known = all.Select(figure => key == Member.NameOf(key) ? Member.NameOf(figure.Key) : figure.Key).Distinct();
        return found.Length > 0
            ? found
            : throw new InputException(
                $"the model has no result '{name}' {Spelling.Choices("it has", key, [.. known])}"
            );
    }
}
