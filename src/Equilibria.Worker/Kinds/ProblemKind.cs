using System.Text.Json;
using System.Text.Json.Nodes;
using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Requests;

namespace Equilibria.Worker.Kinds;

/// <summary>A host's own problem. Its arguments are those of a solve, with "parameters" in place of the file.</summary>
internal sealed class ProblemKind(Func<JsonElement, Problem> create) : IJobKind
{
    public int Check(string arguments, FileSource files, CancellationToken cancellation)
    {
        var (request, parameters) = Split(arguments);
        if (request.Sweep is not null || request.Each is not null)
        {
            throw new InputException("only a model file has parameters to sweep, or to set from rows");
        }

        MethodCatalog.Find(request.ToOptions().Checked());
        new PreparedSolve(Create(parameters), null).Rehearse(request.ToOptions(), cancellation);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var (request, parameters) = Split(job.Work.Arguments);
        var problem = create(parameters);
        return SolveKind.Output(Solver.Solve(problem, job.Options(request), job.Cancellation), problem);
    }

    private Problem Create(JsonElement parameters)
    {
        try
        {
            return create(parameters);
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
    }

    private static (SolveRequest Request, JsonElement Parameters) Split(string arguments)
    {
        var rest = JobKinds.Parse<JsonObject>(arguments);
        var parameters = JsonSerializer.SerializeToElement(rest["parameters"] ?? new JsonObject());
        rest.Remove("parameters");
        rest["file"] = "";
        return (JobKinds.Request<SolveRequest>(rest.ToJsonString()), parameters);
    }
}
