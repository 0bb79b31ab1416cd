namespace Equilibria.Learning.Files;

/// <summary>What a training's report shows beyond its JSON, for the first few classes.</summary>
/// <param name="Confusion">The rows of each true class, by the class that they were given.</param>
/// <param name="RowsOfClass">The rows of each true class, those given a class that is not shown too.</param>
/// <param name="Machines">The first SVMs.</param>
internal sealed record TrainDetails(int[][] Confusion, int[] RowsOfClass, TrainDetails.Machine[] Machines)
{
    private const int MostClasses = 30;
    private const int MostMachines = 10;
    private const int WeightsOfOnlyMachine = 20;
    private const int WeightsOfEachOfMany = 8;

    public static TrainDetails Of(TrainResult result)
    {
        int shown = Math.Min(result.Data.Targets.Classes.Length, MostClasses);
        var confusion = shown > 0 ? result.Confusion(result.FairScores) : null;
        return new(
            Indices.Select(shown, actual => Indices.Select(shown, chosen => confusion![actual, chosen])),
            Indices.Select(shown, actual => confusion!.Rows(actual)),
            Indices.Select(Math.Min(result.Weights.Count, MostMachines), machine => MachineOf(result, machine))
        );
    }

    private static Machine MachineOf(TrainResult result, int machine)
    {
        var largest = result
            .Weights[machine][..^1]
            .Index()
            .Where(weight => weight.Item != 0)
            .OrderByDescending(weight => Math.Abs(weight.Item))
            .Take(result.Weights.Count == 1 ? WeightsOfOnlyMachine : WeightsOfEachOfMany);
        return new(
            [.. result.Fits[machine].History.Select(check => new Check(check.Epochs, check.Gap))],
            [.. largest.Select(weight => new Weight(result.Data.FeatureName(weight.Index), weight.Item))]
        );
    }

    internal sealed record Machine(Check[] Checks, Weight[] LargestWeights);

    internal sealed record Check(double Epochs, double Gap);

    internal sealed record Weight(string Feature, float Value);
}
