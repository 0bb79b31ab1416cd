using Equilibria.Modeling;

namespace Equilibria.Problems;

/// <summary>What is random in a model, and whether its expectations can be summed exactly.</summary>
internal sealed class Randomness
{
    /// <summary>
    /// Combinations of outcomes are summed whole up to this many, and this many instructions over all of them.
    /// </summary>
    private const double MostScenarios = 1 << 18;

    private const double MostScenarioWork = 1 << 26;

    /// <summary>
    /// With two stages, a sample is solved just as all scenarios are, so only memory limits them: to about 3 GB.
    /// </summary>
    private const double MostStagedScenarios = 1 << 20;

    private const double MostUnknowns = 14e6;

    /// <summary>No sample would be smaller than this, so as few scenarios are summed whatever they cost.</summary>
    private const double FewScenarios = 256;

    /// <summary><paramref name="cone"/> holds every node that the problem needs.</summary>
    public Randomness(ModelData model, List<int> cone)
    {
        double scenarios = 1;
        double workOfScenario = 1;
        foreach (int node in cone)
        {
            if (model.Graph.Depends(node, Needs.Sample))
            {
                workOfScenario++;
            }

            if (model.Graph[node] is { Op: Op.Draw, A: int source })
            {
                UsedSources.Add(source);
                scenarios *= model.Sources[source].Probabilities?.Length ?? double.PositiveInfinity;
            }
        }

        bool isTooMuchWork = scenarios > FewScenarios && scenarios * workOfScenario > MostScenarioWork;
        int inScenario =
            model.Variables.Count(each => each.IsRecourse) + model.Constraints.Count(each => each.IsRecourse);
        bool isTooLarge = scenarios > FewScenarios && scenarios * inScenario > MostUnknowns;
        bool isTooMany = model.HasStages
            ? scenarios > MostStagedScenarios || isTooLarge
            : scenarios > MostScenarios || isTooMuchWork;
        NeedsSampling = isTooMany && !model.IsSampleAverage;
    }

    public List<int> UsedSources { get; } = [];

    public bool NeedsSampling { get; }
}
