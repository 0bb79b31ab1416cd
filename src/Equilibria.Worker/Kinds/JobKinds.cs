using System.Text.Json;
using Equilibria.Data;

namespace Equilibria.Worker.Kinds;

/// <summary>The kinds of job that a worker knows, by name.</summary>
internal sealed class JobKinds
{
    private readonly Dictionary<string, IJobKind> kinds = new()
    {
        ["solve"] = new SolveKind(),
        ["fit"] = new FitKind(),
        ["train"] = new TrainKind(),
        ["study"] = new StudyKind(),
    };

    public static T Parse<T>(string arguments)
    {
        try
        {
            return JsonSerializer.Deserialize<T>(arguments, Json.Records) ?? throw new JsonException("They are null.");
        }
        catch (JsonException error)
        {
            throw new InputException($"the job's arguments are not valid: {error.Message}");
        }
    }

    /// <summary>An argument may be null, but no entry of one: the serializer would let those through.</summary>
    public static T Request<T>(string arguments)
    {
        foreach (var argument in Parse<JsonElement>(arguments).EnumerateObject())
        {
            if (Entries(argument.Value).Any(entry => entry.ValueKind == JsonValueKind.Null))
            {
                throw new InputException(
                    $"the job's arguments are not valid: {Spelling.Quote(argument.Name)} holds a null"
                );
            }
        }

        return Parse<T>(arguments);
    }

    /// <summary>A host may have named a kind "fit" before there was one, and it then keeps its own.</summary>
    public void Add(string name, IJobKind kind)
    {
        if (kinds.GetValueOrDefault(name) is FitKind)
        {
            kinds.Remove(name);
        }

        kinds.Add(name, kind);
    }

    public IJobKind Find(string name) =>
        kinds.GetValueOrDefault(name)
        ?? throw new InputException(
            $"this worker has no kind of job {Spelling.Quote(name)} (it has {Spelling.List(kinds.Keys)})"
        );

    private static IEnumerable<JsonElement> Entries(JsonElement value) =>
        value.ValueKind switch
        {
            JsonValueKind.Array => value.EnumerateArray(),
            JsonValueKind.Object => value.EnumerateObject().Select(entry => entry.Value),
            _ => [],
        };
}
