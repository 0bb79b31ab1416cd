using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>An ordered set of members. A range is never spelled out.</summary>
internal sealed class IndexSet
{
    private readonly List<Member>? members;
    private readonly Dictionary<Member, int>? positions;
    private readonly double first;

    /// <summary>A range of whole numbers.</summary>
    public IndexSet(double first, int count)
    {
        this.first = first;
        Count = count;
    }

    /// <summary>An empty set, to add members to.</summary>
    public IndexSet()
    {
        members = [];
        positions = [];
    }

    public int Count { get; private set; }

    public bool IsRange => members is null;

    public Member this[int position] => members?[position] ?? new Member(first + position);

    /// <summary>False if the member is there already.</summary>
    public bool Add(Member member)
    {
        if (!positions!.TryAdd(member, Count))
        {
            return false;
        }

        members!.Add(member);
        Count++;
        return true;
    }

    /// <summary>-1 for what is not a member.</summary>
    public int IndexOf(Member member)
    {
        if (positions is not null)
        {
            return positions.GetValueOrDefault(member, -1);
        }

        bool isWhole = member.Label is null && double.IsInteger(member.Number);
        return isWhole && member.Number >= first && member.Number < first + Count ? (int)(member.Number - first) : -1;
    }
}
