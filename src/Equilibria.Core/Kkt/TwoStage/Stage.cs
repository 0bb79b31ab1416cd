using System.Runtime.CompilerServices;
using Equilibria.LinearAlgebra;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Kkt.TwoStage;

/// <summary>
/// The unknowns of one stage, with a row of each table for each scenario. The first stage has one row, repeated in
/// every lane, so that the same code serves both.
/// </summary>
internal sealed class Stage
{
    /// <summary>
    /// An unknown counts as at least this share of its natural size. Above that it is measured by itself, so a row
    /// whose terms are all tiny in one scenario, as a solar plant's are at dusk, is solved as well as any other.
    /// </summary>
    public const double LeastShare = 1e-4;

    /// <param name="unknowns">The unknowns.</param>
    /// <param name="offset">The place of the first.</param>
    /// <param name="value">Its first columns will hold their rows' values.</param>
    public Stage(Unknown[] unknowns, int offset, LaneTable value)
    {
        Offset = offset;
        Lower = Array.ConvertAll(unknowns, unknown => unknown.Lower);
        Upper = Array.ConvertAll(unknowns, unknown => unknown.Upper);
        Typical = new double[unknowns.Length];
        TypicalRows = new double[unknowns.Length];
        Value = value;
        Point = NewTable();
        Saved = NewTable();
        Step = NewTable();
        Scale = NewTable();
    }

    public int Count => Lower.Length;
    public int Offset { get; }
    public double[] Lower { get; }
    public double[] Upper { get; }

    /// <summary>The size that each unknown, and each row, has in a typical scenario.</summary>
    public double[] Typical { get; }

    public double[] TypicalRows { get; }

    public LaneTable Point { get; private set; }

    /// <summary>The point that a step starts from.</summary>
    public LaneTable Saved { get; private set; }

    public LaneTable Value { get; }

    /// <summary>A right side, and then the step that solves for it.</summary>
    public LaneTable Step { get; }

    /// <summary>Each row's value, plus how much it changes when the unknowns move by their sizes.</summary>
    public LaneTable Scale { get; }

    public static void Transfer(Archive archive, LaneTable table)
    {
        // Row by row, so that a machine with wider vectors can read it.
        var row = new double[table.Columns];
        for (int k = 0; k < table.Rows; k++)
        {
            table.ReadRow(k, row);
            archive.Transfer(row);
            table.WriteRow(k, row);
        }

        table.Pad();
    }

    public bool IsFixed(int i) => Lower[i] == Upper[i];

    /// <summary>What a change in an unknown is measured against.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane SizeOf(int i, Lane value) => Vector.MaxNative(Vector.Abs(value), new Lane(LeastShare * Typical[i]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane Clamp(int i, Lane value) =>
        Vector.MinNative(new Lane(Upper[i]), Vector.MaxNative(new Lane(Lower[i]), value));

    /// <summary>How far an unknown is from the bound that its row's value pushes it towards.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane DistanceToBound(int i, Lane z, Lane value) =>
        Vector.ConditionalSelect(Vector.GreaterThan(value, Lane.Zero), z - new Lane(Lower[i]), new Lane(Upper[i]) - z);

    /// <summary>Takes another's units, and its point as far as the bounds allow.</summary>
    public void TakeFrom(Stage other)
    {
        other.Typical.CopyTo(Typical, 0);
        other.TypicalRows.CopyTo(TypicalRows, 0);
        other.Point.CopyTo(Saved);
        for (int group = 0; group < Point.Groups; group++)
        {
            Advance(group, share: 0);
        }
    }

    /// <summary>Exchanges the point with the saved one.</summary>
    public void Swap() => (Point, Saved) = (Saved, Point);

    /// <summary>Puts the point a share of the step ahead of the saved one.</summary>
    public void Advance(int group, double share)
    {
        var point = Point[group];
        var saved = Saved[group];
        var step = Step[group];
        for (int i = 0; i < point.Length; i++)
        {
            point[i] = Clamp(i, saved[i] + share * step[i]);
        }
    }

    private LaneTable NewTable() => new(Value.Rows, Count);
}
