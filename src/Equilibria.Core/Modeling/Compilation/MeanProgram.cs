using System.Runtime.InteropServices;

namespace Equilibria.Modeling.Compilation;

/// <summary>
/// The expectations of some nodes, compiled in stages so that nothing is computed more often than it changes: moments
/// once for each set of samples; fixed values once for each point; prepared values once for each sample; mixed values
/// for each point and sample; then the outputs.
/// </summary>
internal sealed class MeanProgram
{
    public MeanProgram(ModelData model, int[] roots)
    {
        var graph = model.Graph;
        int[] outputs = Expectation.Of(graph, roots);
        var slots = new SlotMap(graph);
        var final = new Listing(graph, outputs, node => graph.Depends(node, Needs.Pass) && graph[node].Op != Op.Mean);
        var (averaged, averageSlots, averageOutputs) = Means(
            graph,
            final.Inputs.FindAll(node => graph.Depends(node, Needs.Pass)),
            slots
        );
        var mixed = new Listing(
            graph,
            averaged,
            node => graph[node].Needs == (Needs.Point | Needs.Sample),
            accumulate: true
        );
        int[] prepared = [.. mixed.Inputs.FindAll(node => graph.Depends(node, Needs.Sample))];
        var needed = final.Inputs.FindAll(node => !graph.Depends(node, Needs.Pass));
        needed.AddRange(mixed.Inputs.FindAll(node => !graph.Depends(node, Needs.Sample)));
        var fixedPart = new Listing(graph, CollectionsMarshal.AsSpan(needed), node =>
            graph[node].Op is not (Op.Constant or Op.Mean)
        );
        var (momentNodes, momentSlots, momentOutputs) = Means(
            graph,
            fixedPart.Inputs.FindAll(node => graph[node].Op == Op.Mean),
            slots
        );

        Fixed = new ScalarCode(fixedPart, slots);
        Final = new ScalarCode(final, slots);
        Prepare = new LaneCode(model, new Listing(graph, prepared, node => !graph.IsConstant(node)), prepared, slots);
        Mixed = new Stage(new LaneCode(model, mixed, prepared, slots), averaged.Length, averageSlots, averageOutputs);
        var moments = new LaneCode(
            model,
            new Listing(graph, momentNodes, node => !graph.IsConstant(node), accumulate: true),
            [],
            slots
        );
        Moments = new Stage(moments, momentNodes.Length, momentSlots, momentOutputs);
        (PreparedBlocks, OutputSlots, InitialSlots) = (prepared.Length, slots.Of(outputs), slots.Initial());
        ScratchBlocks = Math.Max(moments.ScratchBlocks, Math.Max(Prepare.ScratchBlocks, Mixed.Code.ScratchBlocks));
        BlockSize = LaneCode.BlockSize(ScratchBlocks + PreparedBlocks);
    }

    public Stage Moments { get; }

    public ScalarCode Fixed { get; }

    public LaneCode Prepare { get; }

    public Stage Mixed { get; }

    public ScalarCode Final { get; }

    public int PreparedBlocks { get; }

    public int ScratchBlocks { get; }

    public int BlockSize { get; }

    public int[] OutputSlots { get; }

    public double[] InitialSlots { get; }

    /// <summary>Whether each new point takes a pass over the samples.</summary>
    public bool NeedsPass => Mixed.Outputs > 0;

    /// <summary>Instructions for each sample of a new set.</summary>
    public int SampleCost => 1 + Moments.Code.Length + Prepare.Length + Mixed.Code.Length;

    private static (int[] Operands, int[] Slots, int[] Outputs) Means(Graph graph, List<int> means, SlotMap slots)
    {
        var distinct = new Dictionary<int, int>();
        var operands = new List<int>();
        var outputs = new int[means.Count];
        for (int k = 0; k < means.Count; k++)
        {
            int operand = graph[means[k]].A;
            if (distinct.TryAdd(operand, operands.Count))
            {
                operands.Add(operand);
            }

            outputs[k] = distinct[operand];
        }

        return ([.. operands], slots.Of(CollectionsMarshal.AsSpan(means)), outputs);
    }

    /// <summary>
    /// Code that averages over samples. Slot <c>Slots[k]</c> receives its output number <c>Sources[k]</c>.
    /// </summary>
    internal sealed record Stage(LaneCode Code, int Outputs, int[] Slots, int[] Sources);
}
