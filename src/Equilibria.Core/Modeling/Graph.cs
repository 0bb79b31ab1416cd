using System.Runtime.InteropServices;
using static System.FormattableString;

namespace Equilibria.Modeling;

/// <summary>
/// An expression graph that only grows. A node is a number, and its operands have smaller numbers, so every pass is a
/// loop and none recurses. Building a node folds constants and reuses an equal node where one is close at hand.
/// </summary>
internal sealed class Graph
{
    public const int Zero = 0;
    public const int One = 1;

    /// <summary>Stands where a node, an owner or a place is absent.</summary>
    public const int None = -1;

    /// <summary>Nodes are kept in pages, so that growing never copies them.</summary>
    private const int PageBits = 12;

    private const int PageSize = 1 << PageBits;

    /// <summary>How many of an operand's latest users are looked at for an equal node.</summary>
    private const int Lookback = 6;

    /// <summary>Whole powers up to this are products, which are exact and defined for a negative base.</summary>
    private const int LargestUnrolledPower = 16;

    private const int ConstantCacheBits = 10;
    private const int DeepestSumOfSquares = 16;

    /// <summary>The operands of every <see cref="Op.Sum"/>, end to end.</summary>
    private readonly List<int> lists = [];

    private readonly int[] recentConstants = new int[1 << ConstantCacheBits];
    private Node[][] pages = new Node[16][];

    public Graph()
    {
        AppendConstant(0);
        AppendConstant(1);
    }

    public int Count { get; private set; }

    /// <summary>Whether any node is a mean or a cvar that a model states.</summary>
    public bool HasStatistics { get; private set; }

    /// <summary>The columns that <see cref="Op.Cell"/> nodes read.</summary>
    public List<double[]> Columns { get; init; } = [];

    /// <summary>What the <see cref="Op.Parameter"/> leaves read; null if there are none.</summary>
    public ParameterValues? Parameters { get; init; }

    /// <summary>The headings of those columns that have one, and the variables' names, for writing nodes out.</summary>
    public Dictionary<int, string> ColumnNames { get; } = [];

    public Func<int, string> VariableName { get; set; } = _ => "x";

    /// <summary>The places in model text that nodes came from.</summary>
    public List<Place> Places { get; init; } = [];

    /// <summary>The place given to new nodes, as an index into <see cref="Places"/>.</summary>
    public int Origin { get; set; } = None;

    public ref Node this[int node] => ref pages[node >> PageBits][node & (PageSize - 1)];

    public bool IsConstant(int node) => this[node].Op == Op.Constant;

    /// <summary>Whether a node is a constant or a parameter, and so needs no instruction.</summary>
    public bool IsGiven(int node) => this[node].Op is Op.Constant or Op.Parameter;

    /// <summary>Whether a node depends on nothing but constants and parameters.</summary>
    public bool IsData(int node) => this[node].Needs == Needs.None;

    public double Value(int node) => BitConverter.Int64BitsToDouble((long)this[node].B << 32 | (uint)this[node].A);

    public bool Depends(int node, Needs on) => (this[node].Needs & on) != 0;

    /// <summary>Whether a node depends on both the point and the sample.</summary>
    public bool IsMixed(int node) => this[node].Needs == (Needs.Point | Needs.Sample);

    /// <summary>Whether a node is a constant, which is its first operand, times something.</summary>
    public bool IsScaled(int node) => this[node].Op == Op.Multiply && IsConstant(this[node].A);

    /// <summary>Whether a node is the square root of a sum of squares with positive weights.</summary>
    public bool IsNorm(int node) => this[node].Op == Op.Sqrt && IsSumOfSquares(this[node].A);

    /// <summary>The vector whose squared length a sum of squares is. Each entry is a weight times a node.</summary>
    public List<NormEntry> NormEntries(int squares)
    {
        var entries = new List<NormEntry>();
        Collect(squares, 1);
        return entries;

        void Collect(int node, double weight)
        {
            var n = this[node];
            if (n.Op != Op.Multiply)
            {
                foreach (int term in Operands(node))
                {
                    Collect(term, weight);
                }
            }
            else if (n.A == n.B)
            {
                entries.Add(new(n.A, Math.Sqrt(weight)));
            }
            else
            {
                Collect(n.B, weight * Value(n.A));
            }
        }
    }

    /// <summary>For each node, whether it is a leaf of this kind or has one under it.</summary>
    public bool[] FindDependents(Op leaf) => FindDependents(node => node.Op == leaf);

    /// <summary>For each node, whether it is one that is meant or has one under it.</summary>
    public bool[] FindDependents(Func<Node, bool> isMeant)
    {
        var depends = new bool[Count];
        for (int node = 0; node < Count; node++)
        {
            depends[node] = isMeant(this[node]);
            foreach (int operand in Operands(node))
            {
                depends[node] |= depends[operand];
            }
        }

        return depends;
    }

    /// <summary>A node's operands. The span is valid until the graph next grows.</summary>
    public ReadOnlySpan<int> Operands(int node)
    {
        ref var n = ref this[node];
        return n.Op == Op.Sum ? Listed(n.A, n.B) : MemoryMarshal.CreateReadOnlySpan(ref n.A, n.Op.Arity());
    }

    public int Constant(double value)
    {
        if (value is 0 or 1)
        {
            return value == 0 ? Zero : One;
        }

        // Fibonacci hashing: the top bits of a product with 2⁶⁴ over the golden ratio.
        ulong hash = BitConverter.DoubleToUInt64Bits(value) * 0x9E3779B97F4A7C15 >> (64 - ConstantCacheBits);
        ref int recent = ref recentConstants[hash];
        if (Value(recent) != value)
        {
            recent = AppendConstant(value);
        }

        return recent;
    }

    public int Leaf(Op op, int index) => Append(op, op == Op.Draw ? Needs.Sample : Needs.Point, index, 0);

    public int Parameter(int index) => Append(Op.Parameter, Needs.None, index, 0);

    public int Cell(int row, int column) => Intern(Op.Cell, Needs.Sample, row, column, row);

    public int Mean(int node) =>
        Intern(Op.Mean, Depends(node, Needs.Point) ? Needs.Point | Needs.Pass : Needs.Point, node, 0, node);

    public int Add(int a, int b) => Apply(Op.Add, a, b);

    public int Subtract(int a, int b) => Apply(Op.Subtract, a, b);

    public int Multiply(int a, int b) => Apply(Op.Multiply, a, b);

    public int Divide(int a, int b) => Apply(Op.Divide, a, b);

    public int Scale(double factor, int a) => Multiply(Constant(factor), a);

    /// <summary>
    /// A product that keeps the first factor's gate outermost, so that the second may be undefined outside it.
    /// </summary>
    public int Behind(int gated, int factor) =>
        this[gated].Op == Op.Gate
            ? Apply(Op.Gate, this[gated].A, Behind(this[gated].B, factor))
            : Multiply(gated, factor);

    public int Apply(Op op, int a, int b = Zero)
    {
        if (IsConstant(a) && IsConstant(b))
        {
            return Constant(Arithmetic.Apply(op, Value(a), Value(b)));
        }

        // Operands that commute stand in one order: a constant first, and otherwise the older node.
        bool commutes = op is Op.Add or Op.Multiply or Op.Max or Op.Min;
        if (commutes && (IsConstant(b) || (b < a && !IsConstant(a))))
        {
            (a, b) = (b, a);
        }

        int simpler = Simplify(op, a, b);
        return simpler != None ? simpler : Intern(op, this[a].Needs | this[b].Needs, a, b, Math.Max(a, b));
    }

    /// <summary>
    /// The sum of the terms. Terms with the same dependence are added first, so that what can be hoisted is.
    /// </summary>
    public int Sum(ReadOnlySpan<int> terms)
    {
        if (terms.Length <= 2)
        {
            return terms switch
            {
                [var a, var b] => Add(a, b),
                [var only] => only,
                _ => Zero,
            };
        }

        if (ShareGate(terms))
        {
            return Apply(Op.Gate, this[terms[0]].A, Sum(Array.ConvertAll(terms.ToArray(), term => this[term].B)));
        }

        double constant = 0;
        int kindsPresent = 0;
        foreach (int term in terms)
        {
            if (IsConstant(term))
            {
                constant += Value(term);
            }
            else
            {
                kindsPresent |= 1 << (int)this[term].Needs;
            }
        }

        int total = Constant(constant);
        for (var kind = Needs.None; kind <= (Needs.Point | Needs.Sample | Needs.Pass); kind++)
        {
            if ((kindsPresent >> (int)kind & 1) != 0)
            {
                total = Add(total, SumOfKind(terms, kind));
            }
        }

        return total;
    }

    /// <summary>
    /// The same operation as a node of <paramref name="source"/>, on other operands. A graph that does not share a
    /// parameter gets its present value.
    /// </summary>
    public int Like(Graph source, int node, ReadOnlySpan<int> operands)
    {
        var original = source[node];
        Origin = original.Origin;
        return original.Op switch
        {
            Op.Constant => Constant(source.Value(node)),
            Op.Variable or Op.Direction or Op.Width or Op.Draw => Leaf(original.Op, original.A),
            Op.Parameter when Parameters == source.Parameters => Parameter(original.A),
            Op.Parameter => Constant(source.Parameters!.Values[original.A]),
            Op.Cell => Cell(operands[0], original.B),
            Op.Mean => Depends(operands[0], Needs.Sample) ? Mean(operands[0]) : operands[0],
            Op.Sum => Sum(operands),
            _ => Apply(original.Op, operands[0], operands.Length > 1 ? operands[1] : Zero),
        };
    }

    /// <summary>The roots and every node under them, operands first.</summary>
    public List<int> Cone(ReadOnlySpan<int> roots)
    {
        int end = 0;
        foreach (int root in roots)
        {
            end = Math.Max(end, root + 1);
        }

        var marked = new bool[end];
        foreach (int root in roots)
        {
            marked[root] = true;
        }

        int count = 0;
        for (int node = end - 1; node >= 0; node--)
        {
            if (!marked[node])
            {
                continue;
            }

            Cancellation.Poll(count++);
            foreach (int operand in Operands(node))
            {
                marked[operand] = true;
            }
        }

        var cone = new List<int>(count);
        for (int node = 0; node < end; node++)
        {
            if (marked[node])
            {
                cone.Add(node);
            }
        }

        return cone;
    }

    /// <summary>An error at the place that a node came from, or without a place if it was built in code.</summary>
    public InputException ErrorAt(int origin, string cause) =>
        origin == None ? new InputException(cause) : Places[origin].Error(cause);

    /// <summary>A simpler node with the same value, or <see cref="None"/>.</summary>
    private int Simplify(Op op, int a, int b) =>
        op switch
        {
            Op.Add when a == Zero => b,
            Op.Gate when IsConstant(a) => a == Zero ? Zero : b,
            Op.Gate when b == Zero => Zero,
            Op.Add or Op.Subtract when ShareGate([a, b]) => Apply(Op.Gate, this[a].A, Apply(op, this[a].B, this[b].B)),
            Op.Add when a == b => Scale(2, a),
            Op.Subtract when b == Zero => a,
            Op.Subtract when a == b => Zero,
            Op.Subtract when a == Zero => Scale(-1, b),
            Op.Multiply when a == One => b,
            Op.Multiply or Op.Divide when a == Zero => Zero,
            Op.Multiply when IsConstant(a) && this[b].Op == Op.Gate => Behind(b, a),
            Op.Multiply when IsConstant(a) && IsScaled(b) => Scale(Value(a) * Value(this[b].A), this[b].B),
            Op.Divide when IsConstant(b) && b != Zero => Scale(1 / Value(b), a),
            Op.Max when a == b || Is(a, double.NegativeInfinity) => b,
            Op.Min when a == b || Is(a, double.PositiveInfinity) => b,
            Op.Cvar when b == One => Apply(Op.Expectation, a),
            Op.Power when Is(b, 0.5) => Apply(Op.Sqrt, a),
            Op.Power when IsUnrolledPower(b) => IntegerPower(a, (int)Value(b)),
            _ => None,
        };

    /// <summary>Terms behind one gate are added behind it, which keeps it outermost in a derivative.</summary>
    private bool ShareGate(ReadOnlySpan<int> terms)
    {
        foreach (int term in terms)
        {
            if (this[term].Op != Op.Gate || this[term].A != this[terms[0]].A)
            {
                return false;
            }
        }

        return true;
    }

    private bool Is(int node, double value) => IsConstant(node) && Value(node) == value;

    private bool IsUnrolledPower(int exponent) =>
        IsConstant(exponent) && double.IsInteger(Value(exponent)) && Math.Abs(Value(exponent)) <= LargestUnrolledPower;

    /// <summary>Whether a node is a sum or a mean of squares, with positive weights.</summary>
    public bool IsSumOfSquares(int node, int depth = 0)
    {
        var n = this[node];
        if (n.Op == Op.Multiply)
        {
            return n.A == n.B || (IsConstant(n.A) && Value(n.A) > 0 && IsSumOfSquares(n.B, depth + 1));
        }

        if (n.Op is not (Op.Add or Op.Sum or Op.Expectation) || depth > DeepestSumOfSquares)
        {
            return false;
        }

        foreach (int term in Operands(node))
        {
            if (!IsSumOfSquares(term, depth + 1))
            {
                return false;
            }
        }

        return true;
    }

    private int IntegerPower(int a, int exponent)
    {
        if (exponent <= 1)
        {
            return exponent switch
            {
                1 => a,
                0 => One,
                _ => Divide(One, IntegerPower(a, -exponent)),
            };
        }

        int half = IntegerPower(a, exponent / 2);
        int square = Multiply(half, half);
        return exponent % 2 == 0 ? square : Multiply(square, a);
    }

    private ReadOnlySpan<int> Listed(int start, int count) => CollectionsMarshal.AsSpan(lists).Slice(start, count);

    private int SumOfKind(ReadOnlySpan<int> terms, Needs kind)
    {
        int start = lists.Count;
        int youngest = 0;
        foreach (int term in terms)
        {
            if (this[term].Needs != kind || IsConstant(term))
            {
                continue;
            }

            lists.Add(term);
            youngest = Math.Max(youngest, term);
        }

        int count = lists.Count - start;
        int sum = count switch
        {
            1 => youngest,
            2 => Add(lists[start], lists[start + 1]),
            _ => Intern(Op.Sum, kind, start, count, youngest),
        };
        bool keepsTheList = this[sum].Op == Op.Sum && this[sum].A == start;
        if (!keepsTheList)
        {
            lists.RemoveRange(start, count);
        }

        return sum;
    }

    /// <summary>
    /// An equal node, if there is one, is among the users of the youngest operand. Looking at the last few of those
    /// needs no hash table, whose cache misses would dominate on a large model; a duplicate that is missed costs time,
    /// never correctness.
    /// </summary>
    private int Intern(Op op, Needs needs, int a, int b, int youngest)
    {
        int user = this[youngest].LastUser;
        for (int looked = 0; user != 0 && looked < Lookback; looked++)
        {
            ref var other = ref this[user];
            bool isAlike = other.Op == op && other.B == b;
            if (isAlike && (op == Op.Sum ? Operands(user).SequenceEqual(Listed(a, b)) : other.A == a))
            {
                return user;
            }

            user = other.EarlierUser;
        }

        int node = Append(op, needs, a, b);
        this[node].EarlierUser = this[youngest].LastUser;
        this[youngest].LastUser = node;
        return node;
    }

    private int AppendConstant(double value)
    {
        long bits = BitConverter.DoubleToInt64Bits(value);
        return Append(Op.Constant, Needs.None, (int)bits, (int)(bits >> 32));
    }

    private int Append(Op op, Needs needs, int a, int b)
    {
        if (Count % PageSize == 0)
        {
            AddPage();
        }

        HasStatistics |= op.IsStatistic();
        this[Count] = new Node
        {
            Op = op,
            Needs = needs,
            A = a,
            B = b,
            Origin = Origin,
        };
        return Count++;
    }

    private void AddPage()
    {
        Cancellation.Poll();

        // A listed operand takes a fraction of a node's memory, and counts as a quarter of one.
        if (Count + lists.Count / 4 > Limits.Operations)
        {
            throw new InputException(
                Invariant(
                    $"the model and its derivatives need more than the limit of {Limits.Operations:N0} operations"
                )
            );
        }

        int page = Count >> PageBits;
        if (page == pages.Length)
        {
            Array.Resize(ref pages, 2 * pages.Length);
        }

        pages[page] = new Node[PageSize];
    }

    internal sealed record NormEntry(int Node, double Weight);

    [StructLayout(LayoutKind.Sequential)]
    internal struct Node
    {
        /// <summary>The first operand, or what <see cref="Op"/> says. A constant keeps its bits in A and B.</summary>
        public int A;

        public int B;
        public int Origin;

        /// <summary>The latest node whose youngest operand this is, or 0.</summary>
        public int LastUser;

        /// <summary>The node before this one with the same youngest operand, or 0.</summary>
        public int EarlierUser;

        public Op Op;
        public Needs Needs;
    }
}
