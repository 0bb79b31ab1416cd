using System.ComponentModel;
using System.Text.Json.Serialization;
using Equilibria.Data;
using Equilibria.Learning.Files.Features;
using Equilibria.Learning.Files.Formats;
using Equilibria.Learning.Training;
using Equilibria.Runtime;
using Equilibria.Verification;
using static System.FormattableString;

namespace Equilibria.Learning.Files;

/// <summary>
/// The training of a model on a file, as plain data. The command line and the worker both run this. Later options are
/// not written at their defaults, so that a stored job's idempotency key stays as it was.
/// </summary>
internal sealed record TrainRequest
{
    private const JsonIgnoreCondition Unset = JsonIgnoreCondition.WhenWritingDefault;
    private const int UsualFolds = 5;
    private const int MostFolds = 1000;

    /// <summary>A file of at most so many rows, and so many stored values times SVMs, gets folds unasked.</summary>
    private const int SmallRows = 10_000;

    private const long SmallWork = 5_000_000;

    [Description("The data, by its name among the files.")]
    public required string File { get; init; }

    [Description("The label's column: a name, or a number from 1.")]
    public string? Label { get; init; }

    [Description("The regularization (default: one over the number of rows).")]
    public double? Lambda { get; init; }

    [Description("auto (default) or ssmd.")]
    public string? Method { get; init; }

    [Description("The most passes over the data.")]
    public int? Epochs { get; init; }

    [Description("The proven gap to reach (default 1e-3).")]
    public double? Tolerance { get; init; }

    [Description("Fits no bias.")]
    public bool NoBias { get; init; }

    [Description("Uses the features as they are.")]
    public bool NoScale { get; init; }

    [Description("The random seed (default 1).")]
    public long? Seed { get; init; }

    [Description("How many threads to use. It never changes the result.")]
    public int? Threads { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("Columns to leave out.")]
    public string[]? Ignore { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("Columns whose values are categories.")]
    public string[]? Categorical { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("Columns to learn words from.")]
    public string[]? Text { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("The column of example weights.")]
    public string? Weight { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("Gives each class the same weight.")]
    public bool Balance { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("The label is a number.")]
    public bool Regression { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("Folds of cross-validation; 0 for none.")]
    public int? Folds { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("Chooses lambda by the folds.")]
    public bool Tune { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("yes or no: whether the first row names the columns.")]
    public string? Header { get; init; }

    [JsonIgnore(Condition = Unset)]
    [Description("table or libsvm.")]
    public string? Format { get; init; }

    /// <summary>Makes the features as models of format 1 had them, to go on from a checkpoint of that time.</summary>
    internal bool AsFirstRelease { get; private init; }

    internal SvmOptions Options =>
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
    public TrainingData Read(FileSource files, CancellationToken cancellation)
    {
        RefuseConflicts();
        var file = new DataFile(files, File, Format, Header);
        var data = file.TryLibsvm(NewPool(), cancellation) is { } libsvm
            ? LibsvmTraining.Read(libsvm, this)
            : new TableTraining(file, this).Read();
        int rows = data.Targets.Rows;
        return Folds > rows
            ? throw new InputException(File, Invariant($"{Folds} folds need as many rows, and there are {rows}"))
            : data;
    }

    /// <summary>Reads and trains, or goes on from a checkpoint of any release.</summary>
    public TrainResult Run(FileSource files, Checkpointing? checkpointing, CancellationToken cancellation)
    {
        var data = Read(files, cancellation);
        bool isOfAnotherRun =
            checkpointing is { Resume.IsEmpty: false }
            && !Archive.BelongsTo(checkpointing.Resume.Span, new ModelFitter(data, this, NewPool()).Fingerprint);
        return isOfAnotherRun && !AsFirstRelease
            ? (this with { AsFirstRelease = true, Folds = 0 }).Run(files, checkpointing, cancellation)
            : Train(data, checkpointing, null, cancellation);
    }

    public TrainResult Train(
        TrainingData data,
        Checkpointing? checkpointing,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation
    )
    {
        using var loop = new StepLoop(checkpointing, progress, null, cancellation);
        var fitter = new ModelFitter(data, this, NewPool());
        bool interrupted = loop.Run(fitter) != Ending.Finished;
        var results = fitter.Results();
        double seconds = loop.Seconds;
        var worst = results.MaxBy(result => result.Fit.Gap).Fit;

        // Like a budget of samples, a number of epochs without a tolerance asks for that much work and no more.
        bool didAsAsked = Epochs is not null && Tolerance is null;
        var verified = Verifier.StatusOf("duality gap", worst.Gap, Tolerance ?? Fitting.UsualTolerance);
        var (status, message) = verified.IsAnswer() switch
        {
            _ when interrupted => (SolveStatus.Stopped, "interrupted before the training was done"),
            true => (verified, null),
            _ when didAsAsked => (SolveStatus.Completed, null),
            _ => (SolveStatus.Stopped, worst.Advice),
        };
        var weights = results.ConvertAll(result => result.Weights);
        var scores = fitter.Score(weights);
        string?[] warnings =
        [
            .. data.Warnings,
            status == SolveStatus.Completed ? worst.Advice : null,
            interrupted ? null : DataWarnings.OfPredictions(data.Targets, scores, Balance),
        ];
        return new TrainResult(
            data,
            status,
            message,
            Method ?? "auto",
            Seed ?? 1,
            seconds,
            weights,
            Fits: results.ConvertAll(result => result.Fit),
            scores,
            fitter.Validation,
            [.. warnings.OfType<string>()]
        );
    }

    internal int FoldsFor(TrainingData data)
    {
        int rows = data.Targets.Rows;
        bool isSmall =
            rows <= SmallRows && data.Store.Rows.Sum(row => (long)row.Count) * data.Targets.Machines <= SmallWork;
        bool wantsFolds = (isSmall || Tune) && rows > 1;
        return Folds ?? (wantsFolds ? Math.Min(UsualFolds, rows) : 0);
    }

    private void RefuseConflicts()
    {
        string? conflict = this switch
        {
            { Folds: < 0 or 1 or > MostFolds } => Invariant($"--folds is 0, or from 2 to {MostFolds:N0}"),
            { Tune: true, Folds: 0 } => "--tune chooses lambda by the folds, so --folds cannot be 0",
            { Tune: true, Lambda: not null } => "--tune chooses lambda, so leave out --lambda",
            { Balance: true, Regression: true } => "--balance weighs classes, and a regression has none",
            _ => null,
        };
        if (conflict is not null)
        {
            throw new InputException(conflict);
        }
    }

    private ComputePool NewPool() => new(ComputePool.Size(Options.NumberOfThreads));
}
