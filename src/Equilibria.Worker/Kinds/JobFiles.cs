using Equilibria.Data;

namespace Equilibria.Worker.Kinds;

/// <summary>
/// The files that came with a job. A path is only a name to look up among them: nothing here touches a disk, whatever
/// the path says.
/// </summary>
internal class JobFiles : FileSource
{
    private const int LongestName = 1000;

    public JobFiles(Dictionary<string, byte[]> files)
    {
        foreach (var (name, content) in files)
        {
            bool isWellFormed = content is not null && name.Length <= LongestName && !name.Any(char.IsControl);
            if (!isWellFormed || !Content.TryAdd(Normalize(name), content!))
            {
                throw new InputException(
                    $"the file {Spelling.Quote(name)} has no content, a bad name, or the name of another"
                );
            }
        }
    }

    public Dictionary<string, byte[]> Content { get; } = [];

    public long Bytes => Content.Values.Sum(content => (long)content.Length);

    public override Stream OpenStored(string path) =>
        Content.TryGetValue(Normalize(path), out byte[]? content)
            ? new MemoryStream(content, writable: false)
            : throw new InputException(path, "there is no such file among those that came with the job");

    /// <summary>
    /// With forward slashes, and without the "." and ".." that can be worked out from the text alone.
    /// </summary>
    protected static string Normalize(string path)
    {
        var parts = new List<string>();
        foreach (string part in path.Split('/', '\\'))
        {
            if (part == ".." && parts is [.., not (".." or "")])
            {
                parts.RemoveAt(parts.Count - 1);
            }
            else if (part != "." && (part != "" || parts.Count == 0))
            {
                parts.Add(part);
            }
        }

        return string.Join('/', parts);
    }
}

/// <summary>
/// On the submitter's side: reads from the disk, and keeps each file that is asked for, so that it can go with the job.
/// </summary>
internal sealed class GatheredFiles(FileSource source, long limit) : JobFiles([])
{
    public override Stream OpenStored(string path)
    {
        if (!Content.ContainsKey(Normalize(path)))
        {
            using var stream = source.OpenStored(path);
            Content[Normalize(path)] = ReadAll(stream, path, (int)limit);
        }

        return base.OpenStored(path);
    }
}
