namespace Equilibria.Modeling.Analysis;

/// <summary>
/// An interval for each node, from the variables' bounds and the laws' supports, and what follows for the signs of its
/// derivatives.
/// </summary>
internal sealed class Ranges
{
    /// <summary>No probability that is drawn lies nearer than this to 0 or 1.</summary>
    private const double LeastProbability = 1.0 / (1L << 53);

    private readonly ModelData model;
    private readonly Graph graph;
    private readonly Interval[] intervals;
    private DataValues? data;

    public Ranges(ModelData model, List<int> cone)
    {
        this.model = model;
        graph = model.Graph;
        intervals = new Interval[cone.Count == 0 ? 0 : cone[^1] + 1];
        foreach (int node in cone)
        {
            Cancellation.Poll(node);
            intervals[node] = Enclose(node);
        }
    }

    public Interval this[int node] => intervals[node];

    /// <summary>
    /// Of what depends on a parameter, only the sign is used. So a proof holds for all values that keep the signs.
    /// </summary>
    public static Interval OfSign(double value) => value < 0 ? -Interval.All.NotNegative : Interval.All.NotNegative;

    /// <summary>
    /// 1 if a node rises with one of its operands, −1 if it falls, and 0 if that is not known. A factor that a decision
    /// could bring to zero counts as unknown.
    /// </summary>
    public int Direction(int node, int operand)
    {
        var n = graph[node];
        bool isFirst = operand == 0;
        return n.Op switch
        {
            Op.Add or Op.Sum or Op.Max or Op.Min or Op.Exp or Op.Log or Op.Sqrt => 1,
            Op.NormCdf or Op.Expectation => 1,
            Op.Cvar => isFirst ? 1 : 0,
            Op.Gate => isFirst ? 0 : 1,
            Op.Subtract => isFirst ? 1 : -1,
            Op.Abs => this[n.A].Sign,
            Op.Multiply when n.A == n.B => this[n.A].Sign,
            Op.Multiply => FactorSign(isFirst ? n.B : n.A),
            Op.Divide when isFirst => this[n.B].Sign,
            Op.Divide => this[n.B].Sign == 0 ? 0 : -FactorSign(n.A),
            Op.Power when isFirst && this[n.A].Sign == 1 => FactorSign(n.B),
            _ => 0,
        };
    }

    private int FactorSign(int node) => graph.Depends(node, Needs.Point) ? this[node].StrictSign : this[node].Sign;

    private Interval Enclose(int node)
    {
        var n = graph[node];
        switch (n.Op)
        {
            case Op.Constant:
                return Interval.Between(graph.Value(node), graph.Value(node));
            case var _ when graph.IsData(node):
                return OfSign((data ??= new(graph))[node]);
            case Op.Variable:
                return new(model.Variables[n.A].Lower, model.Variables[n.A].Upper);
            case Op.Draw:
                Span<double> ends = [LeastProbability, 1 - LeastProbability];
                model.Sources[n.A].Quantiles(ends);
                return Interval.Between(ends[0], ends[1]);
            case Op.Cell:
                return Interval.Between(graph.Columns[n.B].Min(), graph.Columns[n.B].Max());
            case Op.Add or Op.Sum:
                Interval sum = default;
                foreach (int term in graph.Operands(node))
                {
                    sum += this[term];
                }
                return sum;
            default:
                return Apply(n, this[n.A], this[n.B]);
        }
    }

    private static Interval Apply(Graph.Node n, Interval a, Interval b) =>
        n.Op switch
        {
            Op.Subtract => a + -b,
            Op.Multiply when n.A == n.B => a.Absolute * a.Absolute,
            Op.Multiply => a * b,
            Op.Divide => a * b.Reciprocal,
            Op.Expectation or Op.Cvar or Op.Quantile => a,
            Op.Abs => a.Absolute,
            Op.Exp or Op.NormCdf or Op.Floor => AtEnds(n.Op, a, b),
            Op.Sin or Op.Cos => new(-1, 1),
            Op.Step => new(0, 1),
            Op.Gate => new(Math.Min(0, b.Low), Math.Max(0, b.High)),
            Op.Sqrt or Op.Log => AtEnds(n.Op, a.NotNegative, b),
            Op.Max or Op.Min => AtEnds(n.Op, a, b),
            Op.Power when a.Sign == 1 => b.Low == b.High ? AtEnds(n.Op, a, b) : Interval.All.NotNegative,
            _ => Interval.All,
        };

    /// <summary>For an operation that is monotone along the way from the low ends to the high ones.</summary>
    private static Interval AtEnds(Op op, Interval a, Interval b) =>
        Interval.Between(Arithmetic.Apply(op, a.Low, b.Low), Arithmetic.Apply(op, a.High, b.High));
}
