using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Equilibria.LinearAlgebra;
using Equilibria.Runtime;
using Lane = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace Equilibria.Complementarity;

/// <summary>
/// Some unknowns of a complementarity problem, in SIMD vectors. Its tables have a column of vectors for each group. In
/// a block of scenarios, a vector is one unknown in several scenarios. In a packed block there is one group, and a
/// vector is several consecutive unknowns. So one kernel serves both.
/// </summary>
internal sealed class Block
{
    private readonly bool isPacked;
    private readonly Lane[] widths;

    private Block(double[] lower, double[] upper, bool isPacked, LaneTable value)
    {
        this.isPacked = isPacked;
        Unknowns = lower.Length;
        Columns = isPacked ? value.Columns : Unknowns;
        Value = value;
        Lower = NewColumns([]);
        Upper = NewColumns([]);
        widths = NewColumns([], padding: 1);
        SetBounds(lower, upper);
        Typical = NewColumns([], padding: 1);
        TypicalRows = NewColumns([], padding: 1);
        ResidualFloors = NewColumns([], padding: 1);
        Point = NewTable();
        Previous = NewTable();
        Step = NewTable();
        RowScale = NewTable();
        ResidualScale = isPacked ? NewTable() : RowScale;
    }

    /// <summary>Its position among its back end's blocks.</summary>
    public int Index { get; private init; }

    /// <summary>How many unknowns it has, in each scenario if it has scenarios.</summary>
    public int Unknowns { get; }

    public int Columns { get; }

    public int LanesPerUnknown => isPacked ? 1 : Lane.Count;

    /// <summary>Of its scenarios; null unless it has several.</summary>
    public double[]? Probabilities { get; private init; }

    /// <summary>The lanes that only fill up a packed block are fixed at zero.</summary>
    public Lane[] Lower { get; }

    public Lane[] Upper { get; }

    /// <summary>The size of each unknown, and of each row, in a typical scenario.</summary>
    public Lane[] Typical { get; }

    public Lane[] TypicalRows { get; }

    /// <summary>What is added to |z| in the natural residual.</summary>
    public Lane[] ResidualFloors { get; }

    /// <summary>A mask of the model's variables, whose tolerance is relative to max(1, |x|).</summary>
    public Lane[] IsVariable { get; private set; } = [];

    /// <summary>A mask of the unknowns that are not defined in terms of others.</summary>
    public Lane[] IsIndependent { get; private set; } = [];

    /// <summary>A mask of the independent unknowns in which F is nonlinear.</summary>
    public Lane[] IsNonlinear { get; private set; } = [];

    public LaneTable Point { get; private set; }

    /// <summary>The point that a step starts from.</summary>
    public LaneTable Previous { get; private set; }

    /// <summary>F at the point. A back end may keep further columns in it.</summary>
    public LaneTable Value { get; }

    /// <summary>A right side, and then the step that solves for it.</summary>
    public LaneTable Step { get; }

    /// <summary>|F| + |J|·size, with the sizes of <see cref="SizeOf"/>.</summary>
    public LaneTable RowScale { get; }

    /// <summary>The same with the sizes |z| + <see cref="ResidualFloors"/>, or sizes close to those.</summary>
    public LaneTable ResidualScale { get; }

    /// <summary>The least fraction of its typical size that an unknown counts as having.</summary>
    public double LeastFraction { get; private init; } = 1;

    public static Block Packed(double[] lower, double[] upper) =>
        new(lower, upper, isPacked: true, LaneTable.OfOneGroup(Sizes.Pieces(lower.Length, Lane.Count)));

    /// <summary>
    /// With a row of values for each scenario. The first stage has one row, which every lane repeats.
    /// </summary>
    public static Block OfScenarios(
        int index,
        double[] lower,
        double[] upper,
        LaneTable value,
        double[]? probabilities,
        double leastFraction
    ) =>
        new(lower, upper, isPacked: false, value)
        {
            Index = index,
            Probabilities = probabilities,
            LeastFraction = leastFraction,
        };

    /// <summary>Says what kind of unknown each is.</summary>
    public Block Classified(Func<int, bool> isVariable, Func<int, bool> isIndependent, Func<int, bool> isNonlinear)
    {
        IsVariable = NewMask(isVariable);
        IsIndependent = NewMask(isIndependent);
        IsNonlinear = NewMask(i => isIndependent(i) && isNonlinear(i));
        return this;
    }

    public LaneTable NewTable() => NewTable(Columns);

    public LaneTable NewTable(int columns) => isPacked ? LaneTable.OfOneGroup(columns) : new(Value.Rows, columns);

    /// <summary>A table of one group, for what all scenarios share.</summary>
    public LaneTable NewSharedTable(int columns) => isPacked ? LaneTable.OfOneGroup(columns) : new(1, columns);

    public void SetBounds(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        var open = new double[lower.Length];
        for (int i = 0; i < open.Length; i++)
        {
            open[i] = upper[i] > lower[i] ? upper[i] - lower[i] : double.PositiveInfinity;
        }

        Spread(lower, Lower);
        Spread(upper, Upper);
        Spread(open, widths);
    }

    /// <summary>Writes a number for each unknown to its lanes.</summary>
    public void Spread(ReadOnlySpan<double> values, Span<Lane> columns)
    {
        if (isPacked)
        {
            values.CopyTo(MemoryMarshal.Cast<Lane, double>(columns));
            return;
        }

        for (int i = 0; i < values.Length; i++)
        {
            columns[i] = new Lane(values[i]);
        }
    }

    /// <summary>The numbers in some columns, without the lanes that only fill up.</summary>
    public Span<double> Entries(Span<Lane> columns) =>
        MemoryMarshal.Cast<Lane, double>(columns)[..(isPacked ? Unknowns : Unknowns * Lane.Count)];

    /// <summary>
    /// The size for scaling the Newton system: max(|z|, a fraction of the typical size), within the box's width.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane SizeOf(int i, Lane z) =>
        Vector.MinNative(Vector.MaxNative(Vector.Abs(z), LeastFraction * Typical[i]), widths[i]);

    /// <summary>The size for judging a step: max(|z|, the typical size), within the box's width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane StepUnit(int i, Lane z) => AtLeast(i, z, Typical[i]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane AtLeast(int i, Lane z, Lane least) =>
        Vector.MinNative(Vector.MaxNative(Vector.Abs(z), least), widths[i]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane Clamp(int i, Lane z) => Vector.MinNative(Upper[i], Vector.MaxNative(Lower[i], z));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane IsFixed(int i) => Vector.Equals<double>(Lower[i], Upper[i]);

    /// <summary>The distance to the bound that −F points to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane DistanceToBound(int i, Lane z, Lane value) =>
        Vector.ConditionalSelect(Vector.GreaterThan(value, Lane.Zero), z - Lower[i], Upper[i] - z);

    /// <summary>min(|F|, distance to the bound), each relative to the terms that it has at the point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane NaturalResidual(int i, Lane z, Lane value, Lane scale) =>
        Vector.MinNative(Vector.Abs(value) / scale, DistanceToBound(i, z, value) / (Vector.Abs(z) + ResidualFloors[i]));

    /// <summary>Exchanges the point with the previous one.</summary>
    public void Swap() => (Point, Previous) = (Previous, Point);

    /// <summary>
    /// Saves or loads a table in an order that does not depend on the width of the machine's vectors.
    /// </summary>
    /// <param name="archive">The checkpoint.</param>
    /// <param name="name">The field.</param>
    /// <param name="table">One that this block has made.</param>
    /// <param name="isUsed">
    /// For a column and a lane of a packed block, whether it counts; null for a table of unknowns.
    /// </param>
    public void Transfer(Archive archive, string name, LaneTable table, Func<int, int, bool>? isUsed = null)
    {
        var numbers = new List<double>();
        ForEachEntry((row, column) => numbers.Add(table[row, column]));
        archive.Transfer(name, CollectionsMarshal.AsSpan(numbers));
        if (archive.IsReading)
        {
            int next = 0;
            ForEachEntry((row, column) => table[row, column] = numbers[next++]);
            table.Pad();
        }

        void ForEachEntry(Action<int, int> visit)
        {
            for (int column = 0; column < table.Columns; column++)
            {
                for (int row = 0; row < table.Rows; row++)
                {
                    if (!isPacked || (isUsed?.Invoke(column, row) ?? column * Lane.Count + row < Unknowns))
                    {
                        visit(row, column);
                    }
                }
            }
        }
    }

    public Lane[] NewColumns(ReadOnlySpan<double> values, double padding = 0)
    {
        var columns = new Lane[Columns];
        for (int i = 0; i < columns.Length; i++)
        {
            columns[i] = new Lane(padding);
        }

        Spread(values, columns);
        return columns;
    }

    public Lane[] NewMask(Func<int, bool> holds) =>
        NewColumns(Indices.Select(Unknowns, i => holds(i) ? BitConverter.Int64BitsToDouble(-1) : 0));
}
