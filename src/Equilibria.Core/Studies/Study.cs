using Equilibria.Runtime;

namespace Equilibria.Studies;

/// <summary>
/// Trials times replications, as numbered units of work. A unit's result depends on its number and the seed alone,
/// so the units may be dealt out to any threads or machines. Replication r has the same seed in every trial.
/// </summary>
internal sealed class Study(string name, Trial[] trials, long seed, int threads)
{
    private readonly (Trial Trial, int Replication)[] units =
    [
        .. trials.SelectMany(trial => Enumerable.Range(0, trial.Replications).Select(r => (trial, r))),
    ];

    public int Units => units.Length;

    private long Seed => seed;

    private int Threads => threads;

    /// <summary>Runs the units part, part + parts, part + 2·parts, … and returns their results end to end.</summary>
    public (double[] Numbers, double Seconds) Run(
        int part,
        int parts,
        Checkpointing? checkpointing,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation
    )
    {
        var share = new Share(this, part, parts, cancellation);
        using var loop = new StepLoop(checkpointing, progress, null, cancellation);
        loop.Run(share);
        cancellation.ThrowIfCancellationRequested();
        return ([.. share.Results], loop.Seconds);
    }

    public StudyResult Combine(IReadOnlyList<double[]> parts, double seconds)
    {
        var read = new int[parts.Count];
        var rows = new List<StudyRow>();
        int unit = 0;
        foreach (var trial in trials)
        {
            long[] marks = trial.Marks;
            var runs = new double[trial.Replications][];
            for (int r = 0; r < runs.Length; r++, unit++)
            {
                int part = unit % parts.Count;
                int length = 2 * marks.Length;
                runs[r] = parts[part][read[part]..(read[part] + length)];
                read[part] += length;
            }

            rows.Add(StudyRow.Of(trial, marks, runs));
        }

        return new StudyResult(StudyResult.CurrentFormat, "completed", name, seed, seconds, rows);
    }

    private sealed class Share(Study study, int part, int parts, CancellationToken cancellation)
        : IStepper,
            IParallelWork
    {
        /// <summary>Enough in a step to even out their lengths, and few enough that checkpoints come often.</summary>
        private const int UnitsPerThread = 5;

        private readonly int count = Sizes.Pieces(study.Units - part, parts);
        private readonly ComputePool pool = new(study.Threads);
        private double[][] batch = [];
        private int done;

        public List<double> Results { get; } = [];

        public SolveProgress Progress => new((double)done / count, done, double.NaN);

        public long Fingerprint => new Fingerprint().Add(study.Seed, study.Units, part, parts).Value;

        public bool Advance(int steps)
        {
            batch = new double[Math.Min(count - done, UnitsPerThread * pool.Threads)][];
            pool.Run(this, batch.Length);
            foreach (double[] result in batch)
            {
                Results.AddRange(result);
            }

            done += batch.Length;
            return done < count;
        }

        public void Transfer(Archive archive)
        {
            archive.Transfer("done", ref done);
            archive.Transfer("results", Results);
        }

        void IParallelWork.Run(int index, int worker)
        {
            var (trial, replication) = study.units[part + (done + index) * parts];
            batch[index] = trial.Run((long)RandomSequence.Derive((ulong)study.Seed, replication), cancellation);
        }
    }
}
