using Equilibria.Data;
using Equilibria.Numerics;
using Equilibria.Running;

namespace Equilibria.Learning.Files;

/// <summary>
/// The training of a classifier on a file, as plain data. The command line and the worker both run this.
/// </summary>
internal sealed record TrainRequest
{
    public required string File { get; init; }

    public string? Label { get; init; }

    public double? Lambda { get; init; }

    public string? Method { get; init; }

    public int? Epochs { get; init; }

    public double? Tolerance { get; init; }

    public bool NoBias { get; init; }

    public bool NoScale { get; init; }

    public long? Seed { get; init; }

    public int? Threads { get; init; }

    private SvmOptions Options =>
        new SvmOptions
        {
            L2Regularization = Lambda,
            Method = Method switch
            {
                null or "auto" => SvmMethod.Auto,
                "ssmd" => SvmMethod.Ssmd,
                _ => throw new InputException($"there is no training method '{Method}' (there are auto, ssmd)"),
            },
            MaximumEpochs = Epochs,
            Tolerance = Tolerance,
            FitBias = !NoBias,
            Seed = Seed ?? 1,
            NumberOfThreads = Threads,
        }.Checked();

    /// <summary>Checks the options and reads the file.</summary>
    public TrainingData Read(FileSource files, CancellationToken cancellation) =>
        TrainingData.Read(files, File, Label, !NoScale, NewTeam(), cancellation);

    public TrainResult Train(
        TrainingData data,
        Checkpointing? checkpointing,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation
    )
    {
        using var loop = new StepLoop(checkpointing, progress, null, cancellation);
        var fitter = new ClassFitter(data, Options, NewTeam());
        bool interrupted = loop.Run(fitter) != Ending.Finished;
        var results = fitter.Results();
        double seconds = loop.Seconds;
        var worst = results.MaxBy(result => result.Fit.Gap).Fit;

        // Like a budget of samples, a number of epochs without a tolerance asks for that much work and no more.
        bool didAsAsked = !interrupted && Epochs is not null && Tolerance is null;
        var (status, message) = worst.Converged switch
        {
            true => (SolveStatus.Converged, null),
            _ when didAsAsked => (SolveStatus.Completed, null),
            _ => (SolveStatus.Stopped, interrupted ? "interrupted before the tolerance was met" : worst.Advice),
        };
        return new TrainResult(
            data,
            status,
            message,
            Method ?? "auto",
            Seed ?? 1,
            seconds,
            Weights: results.ConvertAll(result => result.Weights),
            Fits: results.ConvertAll(result => result.Fit),
            fitter.Confusion(),
            Warnings: status == SolveStatus.Completed ? [.. data.Warnings, worst.Advice!] : data.Warnings
        );
    }

    private Team NewTeam() => new(Team.Size(Options.NumberOfThreads));
}
