using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>The distributions that a model can name.</summary>
internal sealed class Laws(SourceText source)
{
    private static readonly Law[] All =
    [
        new("normal", 2, p => Distribution.Normal(p[0], p[1])),
        new("uniform", 2, p => Distribution.Uniform(p[0], p[1])),
        new("lognormal", 2, p => Distribution.LogNormal(p[0], p[1])),
        new("exponential", 1, p => Distribution.Exponential(p[0])),
        new("gamma", 2, p => Distribution.Gamma(p[0], p[1]), HasTable: true),
        new("beta", 2, p => Distribution.Beta(p[0], p[1]), HasTable: true),
        new("triangular", 3, p => Distribution.Triangular(p[0], p[1], p[2])),
        new("weibull", 2, p => Distribution.Weibull(p[0], p[1])),
        new("bernoulli", 1, p => Distribution.Bernoulli(p[0])),
        new("poisson", 1, p => Distribution.Poisson(p[0]), HasTable: true),
    ];

    /// <summary>Equal laws share one table of quantiles.</summary>
    private readonly Dictionary<string, Distribution> tabulated = [];

    public Distribution Make(Token name, double[] parameters)
    {
        var law = Array.Find(All, law => law.Name == name.Text) ?? throw Unknown(name);
        if (parameters.Length != law.Parameters)
        {
            string count = law.Parameters switch
            {
                1 => "one parameter",
                2 => "two parameters",
                _ => "three parameters",
            };
            throw source.Error(name.Start, $"{law.Name} takes {count}");
        }

        if (!law.HasTable)
        {
            return law.Make(parameters);
        }

        string key = Invariant($"{law.Name} {parameters[0]} {parameters[^1]}");
        if (!tabulated.TryGetValue(key, out var shared))
        {
            shared = law.Make(parameters);
            tabulated[key] = shared;
        }

        return shared;
    }

    private InputException Unknown(Token name)
    {
        string[] known = [.. All.Select(law => law.Name), "discrete", "mvnormal", "rows"];
        return source.Error(
            name.Start,
            $"there is no distribution '{name.Text}' {Spelling.Choices("there are", name.Text, known)}"
        );
    }

    private sealed record Law(string Name, int Parameters, Func<double[], Distribution> Make, bool HasTable = false);
}
