using System.Globalization;

namespace Equilibria.Modeling.Language;

/// <summary>The value of an index: a label, or else a number.</summary>
internal readonly record struct Member(double Number, string? Label = null)
{
    /// <summary>Its part of a key in a result. Keys have no spaces.</summary>
    public override string ToString() => Label is null ? Number.ToString(CultureInfo.InvariantCulture) : Key(Label);

    public static string Key(string label) =>
        string.Join('_', label.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));

    public static string Key(string name, ReadOnlySpan<Member> indices)
    {
        if (indices.IsEmpty)
        {
            return name;
        }

        string key = indices[0].ToString();
        foreach (var index in indices[1..])
        {
            key += "," + index.ToString();
        }

        return $"{name}[{key}]";
    }
}

/// <summary>An ordered set of members. A range is never spelled out.</summary>
internal sealed class IndexSet
{
    private readonly List<Member>? members;
    private readonly Dictionary<Member, int>? positions;
    private readonly double first;

    public IndexSet(double first, int count) => (this.first, Count) = (first, count);

    public IndexSet() => (members, positions) = ([], []);

    public int Count { get; private set; }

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
    public int IndexOf(Member member) =>
        positions is not null ? positions.GetValueOrDefault(member, -1)
        : member.Label is null
        && double.IsInteger(member.Number)
        && member.Number >= first
        && member.Number < first + Count
            ? (int)(member.Number - first)
        : -1;
}

/// <summary>
/// A value under a tuple of indices. A definition waits here, with its indices' names, until it is first used.
/// </summary>
internal sealed class Entry
{
    public Expr Value;
    public ScenarioRow? Row;
    public Statement? Definition;
    public Scope.Binding[] Bindings = [];
    public bool InProgress;
}

/// <summary>Entries by their indices, as a tree of prefixes, so that a look-up allocates nothing.</summary>
internal sealed class EntryTable
{
    private readonly Dictionary<Step, int> prefixes = [];
    private readonly List<Entry?> entries = [null];

    public IEnumerable<Entry> All => entries.OfType<Entry>();

    public Entry? Find(ReadOnlySpan<Member> indices)
    {
        int prefix = 0;
        foreach (var index in indices)
        {
            if (!prefixes.TryGetValue(new(prefix, index), out prefix))
            {
                return null;
            }
        }

        return entries[prefix];
    }

    /// <summary>False if these indices have an entry already.</summary>
    public bool Add(ReadOnlySpan<Member> indices, Entry entry)
    {
        int prefix = 0;
        foreach (var index in indices)
        {
            var step = new Step(prefix, index);
            if (prefixes.TryAdd(step, prefix = entries.Count))
            {
                entries.Add(null);
            }
            else
            {
                prefix = prefixes[step];
            }
        }

        return (entries[prefix] ??= entry) == entry;
    }

    private readonly record struct Step(int Prefix, Member Index)
    {
        // Consecutive numbers get neighbouring buckets, which keeps a large model's look-ups in cache.
        public override int GetHashCode() =>
            Prefix * 1_000_003
            + (
                Index.Label?.GetHashCode(StringComparison.Ordinal)
                ?? (double.IsInteger(Index.Number) ? (int)(long)Index.Number : Index.Number.GetHashCode())
            );
    }
}

/// <summary>The indices in force. A definition sees only its own, so each opens a frame.</summary>
internal sealed class Scope
{
    private readonly List<Binding> bindings = [];

    /// <summary>Where the current frame starts.</summary>
    public int Frame { get; set; }

    public ReadOnlySpan<Binding> Visible => System.Runtime.InteropServices.CollectionsMarshal.AsSpan(bindings)[Frame..];

    public int Count => bindings.Count;

    public void Push(Binding binding) => bindings.Add(binding);

    public void PopTo(int count) => bindings.RemoveRange(count, bindings.Count - count);

    public Member? Find(string name)
    {
        for (int k = bindings.Count - 1; k >= Frame; k--)
        {
            if (bindings[k].Name == name)
            {
                return bindings[k].Value;
            }
        }

        return null;
    }

    /// <summary>An index, with the size of the set that it runs over.</summary>
    internal readonly record struct Binding(string? Name, Member Value, int Range);
}
