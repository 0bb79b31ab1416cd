using Equilibria.LinearAlgebra;
using Lane = System.Numerics.Vector<double>;

namespace Equilibria.Modeling.Compilation;

/// <summary>Where a <see cref="LaneProgram"/> reads a node that it does not compute.</summary>
internal enum Source
{
    /// <summary>One number for all scenarios.</summary>
    Common,

    /// <summary>A column of the scenarios' decisions.</summary>
    Recourse,

    /// <summary>A column of the scenarios' data.</summary>
    Data,
}

internal sealed record Feed(Source Source, int Index);

/// <summary>Some nodes in each scenario, computed side by side in SIMD lanes.</summary>
internal sealed class LaneProgram
{
    /// <summary>
    /// The groups of scenarios that go through the code together. A table has an even number of groups.
    /// </summary>
    public const int GroupsInBlock = 16;

    private readonly LaneCode code;
    private readonly Feed[] laneFeeds;
    private readonly Feed[] commonFeeds;
    private readonly int[] commonSlots;
    private readonly double[] initialSlots;
    private readonly int blocks;

    /// <summary>Each output's block; or the complement of its slot, if it is the same in all scenarios.</summary>
    private readonly int[] outputs;

    /// <param name="model">Its graph holds the nodes.</param>
    /// <param name="roots">The nodes.</param>
    /// <param name="feedOf">Null for a node that is to be computed.</param>
    public LaneProgram(ModelData model, int[] roots, Func<int, Feed?> feedOf)
    {
        var graph = model.Graph;
        var listing = new Listing(graph, roots, node => !graph.IsConstant(node) && feedOf(node) is null);
        var inLanes = listing.Inputs.FindAll(node => feedOf(node) is { Source: not Source.Common });
        var common = listing.Inputs.FindAll(node => feedOf(node) is { Source: Source.Common });
        laneFeeds = [.. inLanes.ConvertAll(node => feedOf(node)!)];
        commonFeeds = [.. common.ConvertAll(node => feedOf(node)!)];

        var blockOf = new Dictionary<int, int>();
        inLanes.ForEach(node => blockOf[node] = blockOf.Count);
        var slots = new SlotMap(graph);
        outputs = Array.ConvertAll(roots, Locate);
        blocks = inLanes.Count;
        code = new LaneCode(model, listing, [.. inLanes], slots);
        commonSlots = slots.Of([.. common]);
        initialSlots = slots.Initial();

        int Locate(int root)
        {
            if (graph.IsConstant(root) || feedOf(root) is { Source: Source.Common })
            {
                return ~slots[root];
            }

            if (blockOf.TryAdd(root, inLanes.Count))
            {
                inLanes.Add(root);
            }

            return blockOf[root];
        }
    }

    public int Outputs => outputs.Length;

    /// <summary>A column for each node, with a row for each row of the data.</summary>
    public LaneTable Evaluate(ReadOnlySpan<double> common, LaneTable? recourse, LaneTable data)
    {
        var target = new LaneTable(data.Rows, Outputs);
        var evaluator = new Evaluator(this, workspaces: 1);
        evaluator.Use(common);
        for (int group = 0; group < target.Groups; group += GroupsInBlock)
        {
            Cancellation.Poll();
            evaluator.Run(group, workspace: 0, recourse, data, target);
        }

        return target;
    }

    /// <summary>Runs the program in memory of its own, on as many threads as it has workspaces.</summary>
    internal sealed class Evaluator(LaneProgram program, int workspaces)
    {
        private readonly double[] slots = [.. program.initialSlots];
        private readonly double[] uniforms = program.code.NewUniforms();
        private readonly Lane[]?[] memories = new Lane[workspaces][];

        /// <summary>Sets the numbers that all scenarios share.</summary>
        public void Use(ReadOnlySpan<double> common)
        {
            for (int k = 0; k < program.commonSlots.Length; k++)
            {
                slots[program.commonSlots[k]] = common[program.commonFeeds[k].Index];
            }

            program.code.Broadcast(slots, uniforms);
        }

        /// <summary>Fills the target's rows for a block of groups, from this one on.</summary>
        public unsafe void Run(int first, int workspace, LaneTable? recourse, LaneTable data, LaneTable target)
        {
            int groups = Math.Min(GroupsInBlock, target.Groups - first);
            int length = (program.blocks + program.code.ScratchBlocks) * Math.Min(GroupsInBlock, target.Groups);
            if (!(memories[workspace]?.Length >= length))
            {
                memories[workspace] = new Lane[length];
            }

            Lane[] memory = memories[workspace]!;
            for (int k = 0; k < program.laneFeeds.Length; k++)
            {
                var (source, column) = program.laneFeeds[k];
                (source == Source.Data ? data : recourse!).ReadColumn(column, first, memory.AsSpan(k * groups, groups));
            }

            fixed (Lane* prepared = memory)
            fixed (double* common = uniforms)
            {
                double* scratch = (double*)(prepared + program.blocks * groups);
                program.code.Run(null!, 0, groups * Lane.Count, scratch, (double*)prepared, common, default, null);
            }

            for (int k = 0; k < program.outputs.Length; k++)
            {
                int block = program.outputs[k];
                if (block < 0)
                {
                    target.FillColumn(k, first, groups, slots[~block]);
                }
                else
                {
                    target.WriteColumn(k, first, memory.AsSpan(block * groups, groups));
                }
            }
        }
    }
}
