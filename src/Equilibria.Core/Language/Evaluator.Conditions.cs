using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>
/// <content>Decides conditions: at once where they are on constants, and otherwise in each scenario.</content>
/// </summary>
internal sealed partial class Evaluator
{
    /// <summary>A filter, which must be decided at once.</summary>
    private bool Holds(Syntax condition)
    {
        var indicator = Decide(condition).Indicator;
        return indicator.IsConstant
            ? indicator.Value != 0
            : throw Error(condition, "a filter must be constant; for a random condition write 'if … then … else …'");
    }

    /// <summary>Only the branch that a constant condition takes is looked at.</summary>
    private Expr Choice(IfSyntax choice)
    {
        var condition = Decide(choice.Condition);
        if (condition.Indicator is { IsConstant: true, Value: var holds })
        {
            return Value(holds != 0 ? choice.Then : choice.Otherwise);
        }

        var then = Value(choice.Then);
        var otherwise = Value(choice.Otherwise);
        Mark(choice);
        return Expr.If(condition, then, otherwise);
    }

    private Condition Decide(Syntax condition) =>
        condition switch
        {
            NotSyntax not => !Decide(not.Operand),
            ChainSyntax { Level: Precedence.And } run => All(run, negated: false),
            ChainSyntax { Level: Precedence.Or } run => !All(run, negated: true),
            ChainSyntax { Level: Precedence.Comparison } run => AllCompare(run),
            MembershipSyntax test => IsMember(test),
            _ => throw Error(condition, "a condition is needed here, such as j != i"),
        };

    /// <summary>It stops at the first that is surely false.</summary>
    private Condition All(ChainSyntax run, bool negated)
    {
        Condition all = true;
        for (int k = 0; k < run.Operands.Count && !IsSurelyFalse(all); k++)
        {
            var part = Decide(run.Operands[k]);
            all &= negated ? !part : part;
        }

        return all;
    }

    private static bool IsSurelyFalse(Condition condition) => condition.Indicator is { IsConstant: true, Value: 0 };

    private bool IsMember(MembershipSyntax test)
    {
        var set = Set(test.Set) ?? throw NotASet(test.Set);
        var member = Index(test.Member);
        WarnIfStranger(test.Member, member, set);
        return set.IndexOf(member) >= 0;
    }

    /// <summary>Whether every link of a run such as 1 &lt; i &lt;= n holds.</summary>
    private Condition AllCompare(ChainSyntax run)
    {
        Condition all = true;
        var left = Side(run.Operands[0]);
        for (int k = 0; k < run.Operators.Count && !IsSurelyFalse(all); k++)
        {
            var right = Side(run.Operands[k + 1]);
            bool hasLabel = left.Label is not null || right.Label is not null;
            all &= hasLabel ? CompareLabels(run, k, left, right) : Compare(run, k, left.Number, right.Number);
            left = right;
        }

        return all;
    }

    private Comparand Side(Syntax syntax) =>
        Spelled(syntax) is { } member ? new(member.Number, member.Label) : new(Value(syntax), null);

    private bool CompareLabels(ChainSyntax run, int link, Comparand left, Comparand right)
    {
        if (run.Operators[link] is not ("==" or "!="))
        {
            throw Error(run, "labels have no order; compare them with == or !=");
        }

        WarnIfStranger(run.Operands[link], new(0, left.Label), SetOfIndex(run.Operands[link + 1]));
        WarnIfStranger(run.Operands[link + 1], new(0, right.Label), SetOfIndex(run.Operands[link]));
        return left.Label == right.Label == (run.Operators[link] == "==");
    }

    private Condition Compare(ChainSyntax run, int link, Expr left, Expr right)
    {
        if (!left.IsConstant || !right.IsConstant)
        {
            Mark(run);
        }

        var condition = run.Operators[link] switch
        {
            "==" => Condition.Equal(left, right),
            "!=" => !Condition.Equal(left, right),
            "<" => left < right,
            ">" => left > right,
            "<=" => !(left > right),
            _ => !(left < right),
        };
        return left.IsData && right.IsData ? model.Parameters.Assume(condition.Indicator) != 0 : condition;
    }

    /// <summary>The set that an index runs over, if the syntax is one.</summary>
    private IndexSet? SetOfIndex(Syntax syntax) =>
        syntax is NameSyntax { IsBare: true } name ? scope.SetOf(name.Name) : null;

    /// <summary>
    /// A label that is quoted, or that comes from a cell, may be misspelt, and then quietly matches nothing. A cell
    /// that names a member of another set is no such slip.
    /// </summary>
    private void WarnIfStranger(Syntax at, Member member, IndexSet? set)
    {
        if (member.Label is not { } label || set is null || set.IndexOf(member) >= 0)
        {
            return;
        }

        if (at is TextSyntax || (at is NameSyntax { Column: not null } && !symbols.IsListedLabel(label)))
        {
            Warn(at, $"the label '{label}' is not among the members of the set that it is compared with");
        }
    }

    /// <summary>One side of a comparison: a label, or else a number.</summary>
    private readonly record struct Comparand(Expr Number, string? Label);
}
