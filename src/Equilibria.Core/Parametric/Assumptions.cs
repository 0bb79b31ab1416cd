using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Modeling.Compilation;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Parametric;

/// <summary>
/// What a model took for granted of its parameters when it was built: the values of some data, and the signs of others.
/// </summary>
internal sealed class Assumptions
{
    private static readonly SampleSet NoSamples = SampleSet.Exact([], []);

    private readonly ParameterValues? parameters;
    private readonly MeanEvaluator evaluator;
    private readonly int equalities;
    private readonly double[] original;
    private readonly double[] present;

    /// <summary>For a model whose parameters are still as it was built.</summary>
    /// <param name="builder">The model.</param>
    /// <param name="signed">The nodes of data whose signs have been used.</param>
    public Assumptions(ModelBuilder builder, int[] signed)
    {
        int[] nodes = [.. builder.Parameters.Assumed.Keys, .. signed];
        parameters = builder.Graph.Parameters;
        equalities = builder.Parameters.Assumed.Count;
        evaluator = new(new MeanProgram(new(builder.Graph, [], [], [], [], []), nodes), new ComputePool(1));
        original = new double[nodes.Length];
        present = new double[nodes.Length];
        evaluator.Evaluate(NoSamples, [], [], [], original);
    }

    public bool AreNone => original.Length == 0;

    /// <summary>Gives the parameters these values.</summary>
    public bool HoldAt(ReadOnlySpan<double> values)
    {
        parameters?.Set(values);
        evaluator.Evaluate(NoSamples, [], [], [], present);
        for (int k = equalities; k < present.Length; k++)
        {
            var (low, high) = Ranges.OfSign(original[k]);
            if (!(present[k] >= low && present[k] <= high))
            {
                return false;
            }
        }

        return present.AsSpan(0, equalities).SequenceEqual(original.AsSpan(0, equalities));
    }
}
