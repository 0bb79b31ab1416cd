using System.Runtime.InteropServices;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <content>Finds the members that may pass a filter without trying them all.</content>
internal sealed partial class Evaluator
{
    /// <summary>A smaller set is quicker to run through than to index.</summary>
    private const int SmallestIndexed = 32;

    /// <summary>For each equality that has been met, its index over a set; null where it cannot have one.</summary>
    private readonly Dictionary<ChainSyntax, IndexedEquality?> equalities = [];

    /// <summary>Every name in a piece of syntax.</summary>
    private static IEnumerable<string> NamesIn(Syntax syntax) =>
        syntax switch
        {
            NameSyntax name => [name.Name, .. name.Indices.SelectMany(NamesIn)],
            OperationSyntax operation => operation.Operands.SelectMany(NamesIn),
            ChainSyntax run => run.Operands.SelectMany(NamesIn),
            NotSyntax not => NamesIn(not.Operand),
            RangeSyntax range => NamesIn(range.From).Concat(NamesIn(range.To)),
            AggregateSyntax aggregate => aggregate.Names,
            IfSyntax choice => [.. NamesIn(choice.Condition), .. NamesIn(choice.Then), .. NamesIn(choice.Otherwise)],
            MembershipSyntax test => NamesIn(test.Member).Concat(NamesIn(test.Set)),
            CountSyntax count => NamesIn(count.Set),
            UnionSyntax union => union.Parts.SelectMany(NamesIn),
            SubsetSyntax subset => NamesIn(subset.Member).Concat(subset.Clauses.SelectMany(NamesIn)),
            _ => [],
        };

    private static IEnumerable<string> NamesIn(Clause clause) =>
        NamesIn(clause.Source).Concat(clause.Filter is null ? [] : NamesIn(clause.Filter));

    /// <summary>
    /// The positions, rising, outside which a condition on a clause's index is false; null if that is not known.
    /// </summary>
    private List<int>? Candidates(Clause clause, IndexSet set, Syntax? condition)
    {
        if (clause.Name is null || set.Count < SmallestIndexed || condition is not ChainSyntax run)
        {
            return null;
        }

        switch (run.Level)
        {
            case Precedence.Comparison when run.Operators is ["=="]:
                return Matches(clause, set, run);
            case Precedence.And:
                return run
                    .Operands.Select(part => Candidates(clause, set, part))
                    .FirstOrDefault(found => found is not null);
            case Precedence.Or:
                var parts = run.Operands.ConvertAll(part => Candidates(clause, set, part));
                return parts.Contains(null) ? null : [.. parts.SelectMany(part => part!).Distinct().Order()];
            default:
                return null;
        }
    }

    /// <summary>
    /// A side that is undefined may never have been reached by running through the set, which then decides.
    /// </summary>
    private List<int>? Matches(Clause clause, IndexSet set, ChainSyntax equality)
    {
        if (!equalities.TryGetValue(equality, out var indexed))
        {
            indexed = IndexEquality(clause, set, equality);
            equalities[equality] = indexed;
        }

        if (indexed is null || TryIndex(indexed.Wanted) is not { } wanted)
        {
            return null;
        }

        bool isOwnIndex = equality.Operands.Exists(side =>
            side is NameSyntax { IsBare: true } name && name.Name == clause.Name
        );
        WarnIfStranger(indexed.Wanted, wanted, isOwnIndex ? set : null);
        return indexed.Index.Find(wanted);
    }

    /// <summary>
    /// One side must depend on the clause's index and on no other, the other side not on it, and the set on none.
    /// </summary>
    private IndexedEquality? IndexEquality(Clause clause, IndexSet set, ChainSyntax equality)
    {
        int own = equality.Operands.FindIndex(side => NamesIn(side).Contains(clause.Name));
        if (own < 0 || NamesIn(equality.Operands[1 - own]).Contains(clause.Name))
        {
            return null;
        }

        var fixedNames = NamesIn(equality.Operands[own])
            .Where(name => name != clause.Name)
            .Concat(NamesIn(clause.Source));
        if (fixedNames.Any(name => scope.Find(name) is not null))
        {
            return null;
        }

        var index = new FilterIndex();
        for (int k = 0; k < set.Count; k++)
        {
            Cancellation.Poll(k);
            scope.Push(new(clause.Name, set[k], set));
            var key = TryIndex(equality.Operands[own]);
            scope.Pop();
            if (key is null)
            {
                return null;
            }

            WarnIfStranger(equality.Operands[own], key.Value, SetOfIndex(equality.Operands[1 - own]));
            index.Add(key.Value, k);
        }

        return new(index, equality.Operands[1 - own]);
    }

    /// <summary>
    /// Null where the value is undefined, unless that was met inside a definition, which is a mistake in any case.
    /// </summary>
    private Member? TryIndex(Syntax syntax)
    {
        var before = (Scope: scope.Mark(), Terms: terms.Count, Keys: keys.Count, Depth: depth);
        try
        {
            return Index(syntax);
        }
        catch (InputException) when (scope.Mark() == before.Scope)
        {
            CollectionsMarshal.SetCount(terms, before.Terms);
            CollectionsMarshal.SetCount(keys, before.Keys);
            depth = before.Depth;
            return null;
        }
    }

    private sealed record IndexedEquality(FilterIndex Index, Syntax Wanted);
}
