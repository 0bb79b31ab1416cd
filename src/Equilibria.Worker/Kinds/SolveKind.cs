using Equilibria.Api;
using Equilibria.Data;
using Equilibria.Requests;
using Equilibria.Runtime;

namespace Equilibria.Worker.Kinds;

internal sealed class SolveKind : IJobKind
{
    public static JobOutput Output(SolveResult result, Problem? problem) =>
        new(
            JobOutput.Written(stream => ResultJson.Write(result, stream)),
            Details: PackedDetails.Pack(SolveDetails.Of(result, problem))
        );

    public int Check(string arguments, FileSource files, CancellationToken cancellation)
    {
        JobKinds.Request<SolveRequest>(arguments).Rehearse(files, cancellation);
        return 0;
    }

    public JobOutput Run(JobContext job)
    {
        var request = JobKinds.Request<SolveRequest>(job.Work.Arguments);
        if (request.Each is not null)
        {
            return Rows(request, job);
        }

        if (request.Sweep is not null)
        {
            return new(
                JobOutput.Written(Sweep.Run(request, job.Files, job.Options(request), job.Cancellation).WriteJson)
            );
        }

        var prepared = request.PrepareInTime(job.Files, job.Cancellation);
        var result = prepared.Solve(job.Options(request), job.Cancellation);
        job.Cancellation.ThrowIfCancellationRequested();
        return Output(result, prepared.Problem);
    }

    /// <summary>A checkpoint holds the rows that have been written.</summary>
    private static JobOutput Rows(SolveRequest request, JobContext job)
    {
        using var solve = request.PrepareRows(
            job.Files,
            job.Options(request) with
            {
                Checkpointing = null,
            },
            job.Cancellation
        );
        using var csv = new MemoryStream();
        using var writer = new StreamWriter(csv) { NewLine = "\n" };
        var summary = solve.Write(writer, job.Options(request), TransferRows, job.Cancellation);
        job.Cancellation.ThrowIfCancellationRequested();
        writer.Flush();
        return new(JobOutput.Written(summary.WriteJson), csv.ToArray());

        void TransferRows(Archive archive)
        {
            writer.Flush();
            int length = (int)csv.Length;
            archive.Transfer("length", ref length);
            csv.SetLength(length);
            archive.Transfer("rows", csv.GetBuffer().AsSpan(0, length));
            csv.Position = length;
        }
    }
}
