using Equilibria.Data;
using Equilibria.Language;
using Equilibria.Modeling;

namespace Equilibria.Problems;

/// <summary>A number on which a problem depends, and the problem at any other value of it.</summary>
internal sealed record Parameter(string Name, double Value, Func<double, Problem> ProblemAt);

/// <summary>What a model was read from, so that it can be built again with another value of a parameter.</summary>
/// <param name="Source">Its text.</param>
/// <param name="Tables">Its tables, which have all been read.</param>
/// <param name="Inputs">What its caller supplied.</param>
/// <param name="Scalars">The value of each scalar parameter.</param>
internal sealed record ModelSource(
    SourceText Source,
    TableCache Tables,
    SuppliedInputs Inputs,
    Dictionary<string, double> Scalars
)
{
    public Parameter Find(string name)
    {
        if (!Scalars.TryGetValue(name, out double value))
        {
            throw new InputException(
                Source.Path,
                $"there is no scalar param '{name}' to take slopes by {Spelling.Choices("it has", name, Scalars.Keys)}"
            );
        }

        return double.IsFinite(value)
            ? new(name, value, other => Build(name, other))
            : throw new InputException(Source.Path, $"'{name}' is infinite, so nothing has a slope by it");
    }

    private Problem Build(string name, double value)
    {
        lock (Tables)
        {
            return new Problem(Markets.Balance(Elaborator.Build(Source, Tables, Inputs.With(name, value)).Finish()));
        }
    }
}
