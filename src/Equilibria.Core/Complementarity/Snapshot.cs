using Equilibria.LinearAlgebra;

namespace Equilibria.Complementarity;

/// <summary>A copy of a back end's point and of F there.</summary>
internal sealed class Snapshot(KktBackEnd backEnd)
{
    public LaneTable[] Points { get; } = backEnd.NewTables();

    public LaneTable[] Values { get; } = Array.ConvertAll(backEnd.Blocks, block => block.NewTable(block.Value.Columns));

    public void Save()
    {
        foreach (var block in backEnd.Blocks)
        {
            block.Point.CopyTo(Points[block.Index]);
            block.Value.CopyTo(Values[block.Index]);
        }
    }

    public void Restore()
    {
        foreach (var block in backEnd.Blocks)
        {
            Points[block.Index].CopyTo(block.Point);
            Values[block.Index].CopyTo(block.Value);
        }
    }
}
