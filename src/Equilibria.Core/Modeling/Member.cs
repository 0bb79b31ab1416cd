using System.Globalization;

namespace Equilibria.Modeling;

/// <summary>The value of an index: a label, or else a number.</summary>
internal readonly record struct Member(double Number, string? Label = null)
{
    public static Member Labelled(string label) => new(0, label);

    /// <summary>A label as part of a key in a result. Keys have no spaces.</summary>
    public static string Key(string label) =>
        string.Join('_', label.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));

    /// <summary>An entry's key in a result, such as q[north,2].</summary>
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

    /// <summary>A key as someone has typed it, such as q[New York, 2], in the form that a result has.</summary>
    public static string Normalized(string key)
    {
        if (key.Trim().Split('[', 2) is not [var name, [.. var indices, ']']])
        {
            return key.Trim();
        }

        return $"{name.TrimEnd()}[{string.Join(',', indices.Split(',').Select(index => Key(index.Trim().Trim('"'))))}]";
    }

    /// <summary>A key without its indices.</summary>
    public static string NameOf(string key) => key.Split('[')[0];

    public override string ToString() => Label is null ? Number.ToString(CultureInfo.InvariantCulture) : Key(Label);
}
