using Equilibria.Modeling;

namespace Equilibria.Language;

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

    /// <summary>Which input it is to be once it is worked out.</summary>
    public int? Input;
}

/// <summary>Entries by their indices, as a tree of prefixes, so that a look-up allocates nothing.</summary>
internal sealed class EntryTable
{
    private readonly Dictionary<Step, int> prefixes = [];

    /// <summary>The entry at each prefix, from the empty one.</summary>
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
            prefix = Extend(new Step(prefix, index));
        }

        entries[prefix] ??= entry;
        return entries[prefix] == entry;
    }

    private int Extend(Step step)
    {
        if (!prefixes.TryAdd(step, entries.Count))
        {
            return prefixes[step];
        }

        entries.Add(null);
        return entries.Count - 1;
    }

    private readonly record struct Step(int Prefix, Member Index)
    {
        /// <summary>
        /// Consecutive numbers get neighbouring buckets, which keeps a large model's look-ups in cache.
        /// </summary>
        public override int GetHashCode()
        {
            const int Prime = 1_000_003;
            int ofNumber = double.IsInteger(Index.Number) ? (int)(long)Index.Number : Index.Number.GetHashCode();
            return Prefix * Prime + (Index.Label?.GetHashCode(StringComparison.Ordinal) ?? ofNumber);
        }
    }
}
