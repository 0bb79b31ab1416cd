using System.Runtime.InteropServices;
using static System.FormattableString;

namespace Equilibria.Modeling;

/// <summary>
/// An expression graph that only grows. A node is a number, and its operands have smaller numbers, so every pass is a
/// loop and none recurses. Building a node folds constants and reuses an equal node where one is close at hand.
/// </summary>
internal sealed class Graph
{
    public const int Zero = 0,
        One = 1;
    private const int PageBits = 12,
        PageMask = (1 << PageBits) - 1,
        Lookback = 6;

    private readonly List<int> lists = [];
    private readonly int[] recentConstants = new int[1024];
    private Node[][] pages = new Node[16][];

    public Graph()
    {
        Append(Op.Constant, Needs.None, 0, 0);
        Append(Op.Constant, Needs.None, 0, 0x3FF00000);
    }

    public int Count { get; private set; }

    /// <summary>The columns that <see cref="Op.Cell"/> nodes read.</summary>
    public List<double[]> Columns { get; init; } = [];

    /// <summary>The places in model text that nodes came from.</summary>
    public List<Place> Places { get; init; } = [];

    /// <summary>The place given to new nodes, as an index into <see cref="Places"/>; -1 for none.</summary>
    public int Origin { get; set; } = -1;

    public ref Node this[int node] => ref pages[node >> PageBits][node & PageMask];

    public bool IsConstant(int node) => this[node].Op == Op.Constant;

    public double Value(int node) => BitConverter.Int64BitsToDouble((long)this[node].B << 32 | (uint)this[node].A);

    public bool Depends(int node, Needs on) => (this[node].Needs & on) != 0;

    /// <summary>A node's operands. The span is valid until the graph next grows.</summary>
    public ReadOnlySpan<int> Operands(int node)
    {
        ref var n = ref this[node];
        return n.Op == Op.Sum
            ? CollectionsMarshal.AsSpan(lists).Slice(n.A, n.B)
            : MemoryMarshal.CreateReadOnlySpan(
                ref n.A,
                n.Op < Op.Cell ? 0
                    : n.Op < Op.Add ? 1
                    : 2
            );
    }

    public int Constant(double value)
    {
        if (value is 0 or 1)
        {
            return (int)value;
        }

        long bits = BitConverter.DoubleToInt64Bits(value);
        ref int recent = ref recentConstants[(ulong)bits * 0x9E3779B97F4A7C15 >> 54];
        return Value(recent) == value ? recent : recent = Append(Op.Constant, Needs.None, (int)bits, (int)(bits >> 32));
    }

    public int Leaf(Op op, int index) => Append(op, op == Op.Draw ? Needs.Sample : Needs.Point, index, 0);

    public int Cell(int row, int column) => Intern(Op.Cell, Needs.Sample, row, column, row);

    public int Mean(int node) =>
        Intern(Op.Mean, Depends(node, Needs.Point) ? Needs.Point | Needs.Pass : Needs.Point, node, 0, node);

    public int Add(int a, int b) => Apply(Op.Add, a, b);

    public int Subtract(int a, int b) => Apply(Op.Subtract, a, b);

    public int Multiply(int a, int b) => Apply(Op.Multiply, a, b);

    public int Divide(int a, int b) => Apply(Op.Divide, a, b);

    public int Scale(double factor, int a) => Multiply(Constant(factor), a);

    public int Apply(Op op, int a, int b = Zero)
    {
        if (IsConstant(a) && IsConstant(b))
        {
            return Constant(Arithmetic.Apply(op, Value(a), Value(b)));
        }

        // Operands that commute stand in one order: a constant first, and otherwise the older node.
        if (op is Op.Add or Op.Multiply or Op.Max or Op.Min && (IsConstant(b) || (b < a && !IsConstant(a))))
        {
            (a, b) = (b, a);
        }

        switch (op)
        {
            case Op.Add when a == Zero:
            case Op.Multiply when a == One:
            case Op.Max
            or Op.Min
                when a == b
                    || (
                        IsConstant(a) && Value(a) == (op == Op.Min ? double.PositiveInfinity : double.NegativeInfinity)
                    ):
                return b;
            case Op.Subtract when b == Zero:
                return a;
            case Op.Subtract when a == b:
            case Op.Multiply or Op.Divide when a == Zero:
                return Zero;
            case Op.Subtract when a == Zero:
                return Scale(-1, b);
            case Op.Add when a == b:
                return Scale(2, a);
            case Op.Multiply when IsConstant(a) && this[b].Op == Op.Multiply && IsConstant(this[b].A):
                return Scale(Value(a) * Value(this[b].A), this[b].B);
            case Op.Divide when IsConstant(b) && b != Zero:
                return Scale(1 / Value(b), a);
            case Op.Power when IsConstant(b) && Value(b) == 0.5:
                return Apply(Op.Sqrt, a);
            case Op.Power when IsConstant(b) && double.IsInteger(Value(b)) && Math.Abs(Value(b)) <= 16:
                return IntegerPower(a, (int)Value(b));
        }

        return Intern(op, this[a].Needs | this[b].Needs, a, b, Math.Max(a, b));
    }

    /// <summary>
    /// The sum of the terms. Terms with the same dependence are added first, so that what can be hoisted is.
    /// </summary>
    public int Sum(ReadOnlySpan<int> terms)
    {
        if (terms.Length <= 2)
        {
            return terms.Length == 2 ? Add(terms[0], terms[1])
                : terms.IsEmpty ? Zero
                : terms[0];
        }

        double constant = 0;
        int kinds = 0;
        foreach (int term in terms)
        {
            if (IsConstant(term))
            {
                constant += Value(term);
            }
            else
            {
                kinds |= 1 << (int)this[term].Needs;
            }
        }

        int total = Constant(constant);
        for (int kind = 1; kind < 8; kind++)
        {
            if ((kinds >> kind & 1) != 0)
            {
                total = Add(total, SumOfKind(terms, (Needs)kind));
            }
        }

        return total;
    }

    /// <summary>The same operation as a node of <paramref name="source"/>, on other operands.</summary>
    public int Like(Graph source, int node, ReadOnlySpan<int> operands)
    {
        var original = source[node];
        Origin = original.Origin;
        return original.Op switch
        {
            Op.Constant => Constant(source.Value(node)),
            < Op.Cell => Leaf(original.Op, original.A),
            Op.Cell => Cell(operands[0], original.B),
            Op.Sum => Sum(operands),
            _ => Apply(original.Op, operands[0], operands.Length > 1 ? operands[1] : Zero),
        };
    }

    /// <summary>The roots and every node under them, operands first.</summary>
    public List<int> Cone(ReadOnlySpan<int> roots)
    {
        var marked = new bool[Count];
        foreach (int root in roots)
        {
            marked[root] = true;
        }

        var cone = new List<int>();
        for (int node = Count - 1; node >= 0; node--)
        {
            if (!marked[node])
            {
                continue;
            }

            cone.Add(node);
            foreach (int operand in Operands(node))
            {
                marked[operand] = true;
            }
        }

        cone.Reverse();
        return cone;
    }

    /// <summary>Whether a node is a sum of squares with positive weights, so that its square root is a norm.</summary>
    public bool IsSumOfSquares(int node, int depth = 0)
    {
        var n = this[node];
        if (n.Op == Op.Multiply)
        {
            return n.A == n.B || (IsConstant(n.A) && Value(n.A) > 0 && IsSumOfSquares(n.B, depth + 1));
        }

        if (n.Op is not (Op.Add or Op.Sum) || depth > 16)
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
            return exponent == 1 ? a
                : exponent == 0 ? One
                : Divide(One, IntegerPower(a, -exponent));
        }

        int half = IntegerPower(a, exponent / 2),
            square = Multiply(half, half);
        return exponent % 2 == 0 ? square : Multiply(square, a);
    }

    private int SumOfKind(ReadOnlySpan<int> terms, Needs kind)
    {
        int start = lists.Count,
            youngest = 0;
        foreach (int term in terms)
        {
            if (this[term].Needs != kind)
            {
                continue;
            }

            lists.Add(term);
            youngest = Math.Max(youngest, term);
        }

        int count = lists.Count - start;
        int sum =
            count == 1 ? youngest
            : count == 2 ? Add(lists[start], lists[start + 1])
            : Intern(Op.Sum, kind, start, count, youngest);
        if (this[sum].Op != Op.Sum || this[sum].A != start)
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
        for (int user = this[youngest].LastUser, k = 0; user != 0 && k < Lookback; user = this[user].EarlierUser, k++)
        {
            ref var other = ref this[user];
            if (
                other.Op == op
                && other.B == b
                && (
                    op == Op.Sum
                        ? Operands(user).SequenceEqual(CollectionsMarshal.AsSpan(lists).Slice(a, b))
                        : other.A == a
                )
            )
            {
                return user;
            }
        }

        int node = Append(op, needs, a, b);
        this[node].EarlierUser = this[youngest].LastUser;
        return this[youngest].LastUser = node;
    }

    private int Append(Op op, Needs needs, int a, int b)
    {
        if ((Count & PageMask) == 0)
        {
            if (Count + lists.Count / 4 > Limits.Operations)
            {
                throw new InputException(
                    Invariant(
                        $"the model and its derivatives need more than the limit of {Limits.Operations:N0} operations"
                    )
                );
            }

            if (Count >> PageBits == pages.Length)
            {
                Array.Resize(ref pages, 2 * pages.Length);
            }

            pages[Count >> PageBits] = new Node[1 << PageBits];
        }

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

    [StructLayout(LayoutKind.Sequential)]
    internal struct Node
    {
        public int A,
            B,
            Origin,
            LastUser,
            EarlierUser;
        public Op Op;
        public Needs Needs;
    }
}
