using System.Globalization;
using System.Runtime.InteropServices;
using Equilibria.Modeling;

namespace Equilibria;

/// <summary>
/// An expression in a <see cref="Model"/>'s variables and random quantities. Numbers convert to it, and the usual
/// operators combine it.
/// </summary>
public readonly struct Expr
{
    private readonly int node;

    internal Expr(Graph graph, int node)
    {
        if (graph.IsConstant(node))
        {
            Value = graph.Value(node);
        }
        else
        {
            Graph = graph;
            this.node = node;
        }
    }

    private Expr(double value) => Value = value;

    /// <summary>Null for a constant.</summary>
    internal Graph? Graph { get; }

    internal bool IsConstant => Graph is null;

    /// <summary>Whether it depends on nothing but constants and parameters.</summary>
    internal bool IsData => Graph?.IsData(node) != false;

    internal bool DependsOnDecision => Graph?.Depends(node, Needs.Point) == true;

    /// <summary>A variable's key in a result; null for any other expression.</summary>
    internal string? VariableName =>
        Graph?[node] is { Op: Op.Variable, A: int index } ? Graph.VariableName(index) : null;

    /// <summary>The value of a constant.</summary>
    internal double Value { get; }

    /// <summary>A constant.</summary>
    public static implicit operator Expr(double value) => new(value);

    /// <summary>The sum.</summary>
    public static Expr operator +(Expr left, Expr right) => Apply(Op.Add, left, right);

    /// <summary>The difference.</summary>
    public static Expr operator -(Expr left, Expr right) => Apply(Op.Subtract, left, right);

    /// <summary>The negative.</summary>
    public static Expr operator -(Expr operand) => Apply(Op.Subtract, 0, operand);

    /// <summary>The product.</summary>
    public static Expr operator *(Expr left, Expr right) => Apply(Op.Multiply, left, right);

    /// <summary>The quotient.</summary>
    public static Expr operator /(Expr left, Expr right) => Apply(Op.Divide, left, right);

    /// <summary>A constraint, whose multiplier belongs to left − right.</summary>
    public static Relation operator <=(Expr left, Expr right) => new(left, right, isEquality: false);

    /// <summary>A constraint, whose multiplier belongs to right − left.</summary>
    public static Relation operator >=(Expr left, Expr right) => new(right, left, isEquality: false);

    /// <summary>A condition, for <see cref="If"/>. Negate it for its "or equal" opposite.</summary>
    public static Condition operator >(Expr left, Expr right) => Condition.Greater(left, right);

    /// <summary>A condition, for <see cref="If"/>. Negate it for its "or equal" opposite.</summary>
    public static Condition operator <(Expr left, Expr right) => Condition.Greater(right, left);

    /// <summary>One value or the other in each scenario. The one not taken may be undefined there.</summary>
    public static Expr If(Condition condition, Expr then, Expr otherwise) =>
        condition.Indicator.DependsOnDecision
            ? throw new InputException(
                "this condition depends on a decision, and a jump has no derivative; "
                    + "state it with min, max or abs, or as a constraint"
            )
            : Apply(Op.Gate, condition.Indicator, then) + Apply(Op.Gate, (!condition).Indicator, otherwise);

    /// <summary>The expectation, over all scenarios.</summary>
    public static Expr Mean(Expr operand) => Apply(Op.Expectation, operand, 0);

    /// <summary>The conditional value at risk: the mean of the largest fraction of a loss's outcomes.</summary>
    /// <param name="loss">What is feared to be large.</param>
    /// <param name="tail">That share: above 0, and at most 1.</param>
    public static Expr Cvar(Expr loss, double tail) =>
        tail is > 0 and <= 1
            ? Apply(Op.Cvar, loss, tail)
            : throw new InputException(
                FormattableString.Invariant($"the tail is a share above 0 and at most 1, such as 0.1, but it is {tail}")
            );

    /// <summary>The variance, over all scenarios.</summary>
    public static Expr Variance(Expr operand) => Mean(Pow(operand - Mean(operand), 2));

    /// <summary>The standard deviation, over all scenarios.</summary>
    public static Expr StandardDeviation(Expr operand) => Sqrt(Variance(operand));

    /// <summary>
    /// The least value that the operand stays at or below with a probability. It may stand only in a report.
    /// </summary>
    /// <param name="operand">What differs by scenario.</param>
    /// <param name="level">That probability: above 0, and below 1.</param>
    public static Expr Quantile(Expr operand, double level) =>
        level is > 0 and < 1
            ? Apply(Op.Quantile, operand, level)
            : throw new InputException(
                FormattableString.Invariant($"the level lies between 0 and 1, such as 0.9, but it is {level}")
            );

    /// <summary>
    /// The probability of a condition. Outside a report, one that holds decisions needs a continuous law, and no
    /// recourse.
    /// </summary>
    public static Expr Probability(Condition condition) => Mean(condition.Indicator);

    /// <summary>The probability that a relation holds.</summary>
    public static Expr Probability(Relation relation) =>
        Probability(relation.IsEquality ? Condition.Equal(relation.Excess, 0) : !(relation.Excess > 0));

    /// <summary>The sine.</summary>
    public static Expr Sin(Expr operand) => Apply(Op.Sin, operand, 0);

    /// <summary>The cosine.</summary>
    public static Expr Cos(Expr operand) => Apply(Op.Cos, operand, 0);

    /// <summary>The standard normal distribution function.</summary>
    public static Expr NormCdf(Expr operand) => Apply(Op.NormCdf, operand, 0);

    /// <summary>The whole number at or below. It jumps, so the operand may not depend on a decision.</summary>
    public static Expr Floor(Expr operand) => Apply(Op.Floor, operand, 0);

    /// <summary>The whole number at or above, likewise.</summary>
    public static Expr Ceil(Expr operand) => -Floor(-operand);

    /// <summary>The remainder, with the divisor's sign. Neither may depend on a decision.</summary>
    public static Expr Mod(Expr dividend, Expr divisor) => Apply(Op.Mod, dividend, divisor);

    /// <summary>The product of any number of factors.</summary>
    public static Expr Product(params IEnumerable<Expr> factors) => Combine(Op.Multiply, [.. factors]);

    /// <summary>The sum of a term for each item.</summary>
    public static Expr Sum<T>(IEnumerable<T> items, Func<T, Expr> term) => Sum(items.Select(term));

    /// <summary>The sum of the products of two sequences of one length.</summary>
    public static Expr Dot(IEnumerable<double> coefficients, IEnumerable<Expr> terms) =>
        Dot(coefficients.Select(coefficient => (Expr)coefficient), terms);

    /// <summary>The sum of the products of two sequences of one length.</summary>
    public static Expr Dot(IEnumerable<Expr> left, IEnumerable<Expr> right)
    {
        Expr[] first = [.. left];
        Expr[] second = [.. right];
        return first.Length == second.Length
            ? Combine(Op.Sum, Indices.Select(first.Length, k => first[k] * second[k]))
            : throw new InputException(
                FormattableString.Invariant(
                    $"a dot product needs equal lengths, but has {first.Length} and {second.Length}"
                )
            );
    }

    /// <summary>The base raised to the exponent.</summary>
    public static Expr Pow(Expr @base, Expr exponent) => Apply(Op.Power, @base, exponent);

    /// <summary>The square root.</summary>
    public static Expr Sqrt(Expr operand) => Apply(Op.Sqrt, operand, 0);

    /// <summary>The exponential.</summary>
    public static Expr Exp(Expr operand) => Apply(Op.Exp, operand, 0);

    /// <summary>The natural logarithm.</summary>
    public static Expr Log(Expr operand) => Apply(Op.Log, operand, 0);

    /// <summary>The absolute value.</summary>
    public static Expr Abs(Expr operand) => Apply(Op.Abs, operand, 0);

    /// <summary>The largest of one or more terms.</summary>
    public static Expr Max(params IEnumerable<Expr> terms) => Combine(Op.Max, [.. terms]);

    /// <summary>The smallest of one or more terms.</summary>
    public static Expr Min(params IEnumerable<Expr> terms) => Combine(Op.Min, [.. terms]);

    /// <summary>The sum of any number of terms.</summary>
    public static Expr Sum(params IEnumerable<Expr> terms) => Combine(Op.Sum, [.. terms]);

    /// <summary>An equality constraint, whose multiplier belongs to this − <paramref name="right"/>.</summary>
    public Relation EqualTo(Expr right) => new(this, right, isEquality: true);

    /// <summary>The expression as it is held, with constants folded; a long one is cut short.</summary>
    public override string ToString() =>
        Graph is null ? Value.ToString(CultureInfo.InvariantCulture) : ExpressionText.Of(Graph, node);

    internal int NodeIn(Graph graph)
    {
        if (Graph is null)
        {
            return graph.Constant(Value);
        }

        return Graph == graph ? node : throw new InputException("an expression belongs to another model");
    }

    internal static Expr Apply(Op op, Expr left, Expr right)
    {
        if (op is Op.Floor or Op.Mod && (left.DependsOnDecision || right.DependsOnDecision))
        {
            throw new InputException("floor, ceil and mod jump, so they have no derivative and cannot take a decision");
        }

        return ApplyUnchecked(op, left, right);
    }

    internal static Expr ApplyUnchecked(Op op, Expr left, Expr right) =>
        (left.Graph ?? right.Graph) is { } graph
            ? new Expr(graph, graph.Apply(op, left.NodeIn(graph), right.NodeIn(graph)))
            : Arithmetic.Apply(op, left.Value, right.Value);

    /// <summary>
    /// A sum, or a balanced tree of products, maxima or minima: smoothing a tree moves it by its depth, not its size.
    /// </summary>
    internal static Expr Combine(Op op, ReadOnlySpan<Expr> terms) =>
        terms.Length switch
        {
            _ when op == Op.Sum => Total(terms),
            0 when op == Op.Multiply => 1,
            0 => throw new InputException($"{(op == Op.Max ? "max" : "min")} needs at least one term"),
            1 => terms[0],
            int count => Apply(op, Combine(op, terms[..(count / 2)]), Combine(op, terms[(count / 2)..])),
        };

    private static Expr Total(ReadOnlySpan<Expr> terms)
    {
        if (terms.Length == 2)
        {
            return terms[0] + terms[1];
        }

        Graph? graph = null;
        double constant = 0;
        var nodes = new List<int>(terms.Length);
        foreach (var term in terms)
        {
            graph ??= term.Graph;
            if (term.IsConstant)
            {
                constant += term.Value;
            }
            else
            {
                nodes.Add(term.NodeIn(graph!));
            }
        }

        return graph is null ? constant : new Expr(graph, graph.Sum(CollectionsMarshal.AsSpan(nodes))) + constant;
    }
}
