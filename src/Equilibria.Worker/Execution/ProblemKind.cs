using System.Text.Json;
using System.Text.Json.Nodes;
using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Solving;

namespace Equilibria.Worker.Execution;

/// <summary>A host's own problem. Its arguments are those of a solve, with "parameters" in place of the file.</summary>
internal sealed class ProblemKind(Func<JsonElement, Problem> create) : IJobKind
{
    public int Check(string arguments, FileSource files)
    {
        var (request, parameters) = Split(arguments);
        MethodCatalog.Find(request.ToOptions().Checked());
        try
        {
            create(parameters);
        }
        catch (Exception error)
            when (error
                    is KeyNotFoundException
                        or InvalidOperationException
                        or FormatException
                        or JsonException
                        or ArgumentException
            )
        {
            throw new InputException($"the job's parameters are not valid: {error.Message}");
        }

        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var (request, parameters) = Split(job.Attempt.Arguments);
        return new(Solver.Solve(create(parameters), job.Options(request), job.Cancellation).ToJson());
    }

    private static (SolveRequest Request, JsonElement Parameters) Split(string arguments)
    {
        var rest = JobKinds.Parse<JsonObject>(arguments);
        var parameters = JsonSerializer.SerializeToElement(rest["parameters"] ?? new JsonObject());
        rest.Remove("parameters");
        rest["file"] = "";
        return (JobKinds.Parse<SolveRequest>(rest.ToJsonString()), parameters);
    }
}
