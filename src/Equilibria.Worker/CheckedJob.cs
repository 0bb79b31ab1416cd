using System.Text.Json;
using Equilibria.Data;
using Equilibria.Worker.Kinds;

namespace Equilibria.Worker;

/// <summary>A job that has been checked, and the number of parts that it splits into.</summary>
internal sealed record CheckedJob(Submission Submission, int Parts)
{
    /// <summary>Checking a job is also how its files are found: they are whatever it reads.</summary>
    public static CheckedJob Gather(string kind, object request, FileSource source, long mostBytes)
    {
        var arguments = JsonSerializer.SerializeToElement(request, Json.Records);
        var files = new GatheredFiles(source, mostBytes);
        int parts = new JobKinds().Find(kind).Check(arguments.GetRawText(), files, CancellationToken.None);
        return new(new Submission(kind, arguments, files.Content), parts);
    }
}
