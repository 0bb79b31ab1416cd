using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>A piece of a parsed model, with where it stands in the text.</summary>
internal abstract class Syntax
{
    public int Start;
    public int End;

    /// <summary>Its index among the graph's places, once it has one.</summary>
    public int Origin = Graph.None;
}

internal sealed class NumberSyntax(double value) : Syntax
{
    public readonly double Value = value;
}

internal sealed class TextSyntax(string value) : Syntax
{
    public readonly string Value = value;
}

/// <summary>name, name[i, j], name.column or name.column[i].</summary>
internal sealed class NameSyntax(string name, string? column, List<Syntax> indices) : Syntax
{
    public readonly string Name = name;
    public readonly string? Column = column;
    public readonly List<Syntax> Indices = indices;

    public bool IsBare => Column is null && Indices.Count == 0;
}

/// <summary>
/// A function or a power, or with <see cref="Op.Sum"/>, <see cref="Op.Max"/> or <see cref="Op.Min"/> any number of
/// terms.
/// </summary>
internal sealed class OperationSyntax(Op op, List<Syntax> operands) : Syntax
{
    public readonly Op Op = op;
    public readonly List<Syntax> Operands = operands;
}

/// <summary>How tightly an operator binds, from the loosest.</summary>
internal enum Precedence
{
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

/// <summary>
/// A run such as a − b + c, or a·b/c. It is a list and not a tree, so that its length does not count as nesting.
/// </summary>
internal sealed class ChainSyntax(Precedence level, Syntax first) : Syntax
{
    public readonly Precedence Level = level;
    public readonly List<Syntax> Operands = [first];

    /// <summary>The operator after each operand but the last: arithmetic, a comparison, "and" or "or".</summary>
    public readonly List<string> Operators = [];

    public bool IsCondition => Level < Precedence.Sum;
}

internal sealed class NotSyntax(Syntax operand) : Syntax
{
    public readonly Syntax Operand = operand;
}

/// <summary>"if … then … else …".</summary>
internal sealed class IfSyntax(Syntax condition, Syntax then, Syntax otherwise) : Syntax
{
    public readonly Syntax Condition = condition;
    public readonly Syntax Then = then;
    public readonly Syntax Otherwise = otherwise;
}

/// <summary>The condition "i in S".</summary>
internal sealed class MembershipSyntax(Syntax member, Syntax set) : Syntax
{
    public readonly Syntax Member = member;
    public readonly Syntax Set = set;
}

/// <summary>card(S).</summary>
internal sealed class CountSyntax(Syntax set) : Syntax
{
    public readonly Syntax Set = set;
}

internal sealed class UnionSyntax(List<Syntax> parts) : Syntax
{
    public readonly List<Syntax> Parts = parts;
}

/// <summary>The set "(i for i in S if …)".</summary>
internal sealed class SubsetSyntax(Syntax member, List<Clause> clauses) : Syntax
{
    public readonly Syntax Member = member;
    public readonly List<Clause> Clauses = clauses;
}

/// <summary>"value: weight" in a discrete law, perhaps over clauses.</summary>
internal sealed record Outcome(Syntax Value, Syntax Weight, List<Clause> Clauses);

internal sealed class RangeSyntax(Syntax from, Syntax to) : Syntax
{
    public readonly Syntax From = from;
    public readonly Syntax To = to;
}

/// <summary>"i in S if …"; without the name, a set to run over or a single index.</summary>
internal sealed record Clause(string? Name, Syntax Source, Syntax? Filter);

/// <summary>sum, prod, min or max over clauses.</summary>
internal sealed class AggregateSyntax(Op op, Syntax body, List<Clause> clauses, HashSet<string> names) : Syntax
{
    public readonly Op Op = op;
    public readonly Syntax Body = body;
    public readonly List<Clause> Clauses = clauses;

    /// <summary>
    /// The names used inside. The value can be reused for as long as the indices among them stay the same.
    /// </summary>
    public readonly HashSet<string> Names = names;

    /// <summary>For "sum(… for j in S if j != i)": the sum over all of S, and i.</summary>
    public AggregateSyntax? Whole;

    public Syntax? Excluded;

    /// <summary>The values built so far, by the indices among <see cref="Names"/>.</summary>
    public EntryTable? Known;
}

/// <summary>One statement. Which fields it uses depends on its keyword.</summary>
internal sealed class Statement(Keyword keyword) : Syntax
{
    public readonly Keyword Keyword = keyword;
    public string Name = "";
    public List<Clause> Indices = [];

    /// <summary>The right side: members, values, a distribution's parameters, or a constraint's two sides.</summary>
    public List<Syntax> Values = [];

    /// <summary>A distribution's name, or a constraint's relation.</summary>
    public Token Kind;

    public TextSyntax? File;

    /// <summary>The column that weighs the rows of a scenario table, or that is a table's key.</summary>
    public string? Column;

    /// <summary>The value of the entries that a parameter's file leaves out.</summary>
    public Syntax? Default;

    public List<Outcome>? Outcomes;

    public Syntax? Lower;
    public Syntax? Upper;
    public Syntax? StartValue;

    /// <summary>The player that this line is indented under.</summary>
    public Statement? Player;
}

/// <summary>A statistic over the scenarios other than the mean, with its tail or its level if it has one.</summary>
internal sealed class StatisticSyntax(string name, Syntax operand, Syntax? fraction) : Syntax
{
    public readonly string Name = name;
    public readonly Syntax Operand = operand;
    public readonly Syntax? Fraction = fraction;
}
