using System.Runtime.InteropServices;
using Equilibria.Modeling;

namespace Equilibria.Language;

/// <summary>
/// The indices in force, and the definitions being worked out. A definition sees only its own indices, so each opens a
/// frame.
/// </summary>
internal sealed class Scope
{
    private const int MostShownInCycle = 12;

    private readonly List<Binding> bindings = [];
    private readonly List<string> definitions = [];
    private readonly List<int> outerFrames = [];
    private int frame;

    public ReadOnlySpan<Binding> Visible => CollectionsMarshal.AsSpan(bindings)[frame..];

    /// <summary>Changes whenever an index or a definition is entered or left.</summary>
    public int Mark() => bindings.Count + definitions.Count;

    public void Push(Binding binding) => bindings.Add(binding);

    public void Pop() => bindings.RemoveAt(bindings.Count - 1);

    public Member? Find(string name) => PlaceOf(name) is >= 0 and int k ? bindings[k].Value : null;

    public IndexSet? SetOf(string name) => PlaceOf(name) is >= 0 and int k ? bindings[k].Set : null;

    public void Enter(string definition)
    {
        definitions.Add(definition);
        outerFrames.Add(frame);
        frame = bindings.Count;
    }

    public void Leave()
    {
        bindings.RemoveRange(frame, bindings.Count - frame);
        frame = outerFrames[^1];
        outerFrames.RemoveAt(outerFrames.Count - 1);
        definitions.RemoveAt(definitions.Count - 1);
    }

    /// <summary>Says how a definition that is being worked out has come to be needed again.</summary>
    public string Cycle(string name)
    {
        var chain = definitions[Math.Max(0, definitions.LastIndexOf(name))..].Take(MostShownInCycle);
        return $"'{name}' is defined in terms of itself: {string.Join(" -> ", chain)} -> {name}";
    }

    private int PlaceOf(string name)
    {
        int k = bindings.Count - 1;
        while (k >= frame && bindings[k].Name != name)
        {
            k--;
        }

        return k >= frame ? k : -1;
    }

    /// <summary>An index, with the set that it runs over, unless it is a single value.</summary>
    internal readonly record struct Binding(string? Name, Member Value, IndexSet? Set);
}
