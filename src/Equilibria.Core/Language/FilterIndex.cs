using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>
/// The members of a set, filed under the value that one side of a filter's equality takes for each. With it, <c>for l
/// in lines if lines.a[l] == n</c> visits only the lines that match, and not all of them for every n.
/// </summary>
internal sealed class FilterIndex
{
    private static readonly List<int> NoPositions = [];

    private readonly Dictionary<Member, List<int>> positions = [];

    public void Add(Member key, int position)
    {
        if (!positions.TryGetValue(key, out var filed))
        {
            filed = [];
            positions[key] = filed;
        }

        filed.Add(position);
    }

    /// <summary>In rising order.</summary>
    public List<int> Find(Member key) => positions.GetValueOrDefault(key, NoPositions);
}
