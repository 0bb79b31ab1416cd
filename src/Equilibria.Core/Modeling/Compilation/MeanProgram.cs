using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// The expectations of some nodes, compiled in phases so that nothing is computed more often than it changes.
/// </summary>
internal sealed class MeanProgram
{
    public MeanProgram(ModelData model, int[] roots)
    {
        var graph = model.Graph;
        Graph = graph;
        Outputs = Expectation.Of(graph, roots);
        var slots = new SlotMap(graph);

        // Phases are listed from the last to the first, since each one's inputs are the roots of those before it.
        var final = new Listing(graph, Outputs, node => graph.Depends(node, Needs.Pass) && graph[node].Op != Op.Mean);
        var passMeans = new Means(graph, final.Inputs.FindAll(node => graph.Depends(node, Needs.Pass)), slots);
        var mixed = new Listing(graph, passMeans.Operands, graph.IsMixed, accumulate: true);
        int[] prepared = [.. mixed.Inputs.FindAll(node => graph.Depends(node, Needs.Sample))];
        int[] fixedRoots =
        [
            .. final.Inputs.FindAll(node => !graph.Depends(node, Needs.Pass)),
            .. mixed.Inputs.FindAll(node => !graph.Depends(node, Needs.Sample)),
        ];
        var fixedPart = new Listing(graph, fixedRoots, node => !graph.IsGiven(node) && graph[node].Op != Op.Mean);
        var momentMeans = new Means(graph, fixedPart.Inputs.FindAll(node => graph[node].Op == Op.Mean), slots);
        var moments = new Listing(graph, momentMeans.Operands, node => !graph.IsGiven(node), accumulate: true);

        Fixed = new ScalarCode(fixedPart, slots);
        Final = new ScalarCode(final, slots);
        Prepare = LaneCode.Preparing(model, prepared, slots);
        Mixed = passMeans.ComputedBy(new LaneCode(model, mixed, prepared, slots));
        Moments = momentMeans.ComputedBy(new LaneCode(model, moments, [], slots));

        PreparedBlocks = prepared.Length;
        OutputSlots = slots.Of(Outputs);
        InitialSlots = slots.Initial();
        ParameterSlots = slots.OfParameters();
        ScratchBlocks = Math.Max(Moments.Code.ScratchBlocks, Math.Max(Prepare.ScratchBlocks, Mixed.Code.ScratchBlocks));
        BlockSize = LaneCode.BlockSize(ScratchBlocks + PreparedBlocks);
    }

    public Graph Graph { get; }

    /// <summary>The roots, with their means written out.</summary>
    public int[] Outputs { get; }

    /// <summary>Runs once for each set of samples.</summary>
    public Phase Moments { get; }

    /// <summary>Runs once for each point.</summary>
    public ScalarCode Fixed { get; }

    /// <summary>Runs once for each sample, where its results can be kept.</summary>
    public LaneCode Prepare { get; }

    /// <summary>Runs for each point and sample.</summary>
    public Phase Mixed { get; }

    /// <summary>Makes the outputs from the means.</summary>
    public ScalarCode Final { get; }

    public int PreparedBlocks { get; }

    public int ScratchBlocks { get; }

    public int BlockSize { get; }

    public int[] OutputSlots { get; }

    public double[] InitialSlots { get; }

    public List<(int Slot, int Parameter)> ParameterSlots { get; }

    public bool HasMoments => Moments.Outputs > 0;

    /// <summary>Whether each new point takes a pass over the samples.</summary>
    public bool NeedsPass => Mixed.Outputs > 0;

    /// <summary>Instructions for each sample of a new set.</summary>
    public int SampleCost => 1 + Moments.Code.Length + Prepare.Length + Mixed.Code.Length;

    /// <summary>
    /// Code that averages some operands over samples. Slot <c>Slots[k]</c> receives its output number
    /// <c>Sources[k]</c>.
    /// </summary>
    internal sealed record Phase(LaneCode Code, int[] Operands, int[] Slots, int[] Sources)
    {
        public int Outputs => Operands.Length;
    }

    /// <summary>Some <see cref="Op.Mean"/> nodes, of which several may average the same operand.</summary>
    private sealed class Means
    {
        private readonly int[] meanSlots;
        private readonly int[] operandOfMean;

        public Means(Graph graph, List<int> means, SlotMap slots)
        {
            var positions = new Dictionary<int, int>();
            var distinct = new List<int>();
            operandOfMean = new int[means.Count];
            for (int k = 0; k < means.Count; k++)
            {
                int operand = graph[means[k]].A;
                if (positions.TryAdd(operand, distinct.Count))
                {
                    distinct.Add(operand);
                }

                operandOfMean[k] = positions[operand];
            }

            Operands = [.. distinct];
            meanSlots = slots.Of(CollectionsMarshal.AsSpan(means));
        }

        public int[] Operands { get; }

        public Phase ComputedBy(LaneCode code) => new(code, Operands, meanSlots, operandOfMean);
    }
}
