using Equilibria.Worker;
using static System.FormattableString;

namespace Equilibria.Cli.Presentation;

/// <summary>Jobs and workers, as tables.</summary>
internal static class JobText
{
    /// <summary>Scripts may count on the first six columns.</summary>
    public static void Write(List<JobStatus> jobs, TextWriter writer)
    {
        var table = new TextTable(textColumns: 4);
        table.Add("id", "kind", "state", "submitted (UTC)", "progress", "attempts", "started (UTC)", "worker");
        foreach (var job in jobs)
        {
            table.Add(
                job.Id,
                job.Kind,
                job.State.Name(),
                Time(job.Submitted),
                $"{(int)(100 * job.Progress)}%",
                Figures.Count(job.Attempts),
                Time(job.Started),
                job.WaitsForWorker ? "waits for a new one" : job.Worker ?? ""
            );
        }

        table.Write(writer);
    }

    public static void Write(List<WorkerStatus> workers, TextWriter writer)
    {
        var table = new TextTable(textColumns: 5);
        table.Add("worker", "version", "state", "started (UTC)", "seen (UTC)", "running", "slots");
        foreach (var worker in workers)
        {
            string state = worker switch
            {
                { Late: true } => "silent",
                { Trouble: null } => "healthy",
                _ => "unhealthy",
            };
            table.Add(
                worker.Name,
                worker.Version,
                state,
                Time(worker.Started),
                Time(worker.Seen),
                Figures.Count(worker.Running),
                Figures.Count(worker.Slots)
            );
        }

        table.Write(writer);
        workers.ForEach(worker => Output.Notes(worker.Name, worker.Trouble, []));
    }

    public static void Notes(JobStatus job) =>
        Output.Notes(job.State == JobState.Failed ? "failed" : "its last error", job.Error, []);

    private static string Time(DateTimeOffset? time) => Invariant($"{time?.UtcDateTime:yyyy-MM-dd HH:mm:ss}");
}
