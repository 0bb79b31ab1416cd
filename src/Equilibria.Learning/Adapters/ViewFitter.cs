using Equilibria.Learning.Training;
using Equilibria.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Adapters;

/// <summary>Fits one SVM to an <see cref="IDataView"/>, whose rows it counts, and unless it streams holds.</summary>
internal sealed class ViewFitter
{
    private readonly SvmOptions options;
    private readonly TrainerHost host;
    private readonly ExampleReader reader;
    private readonly LabelStatistics statistics;

    public ViewFitter(IDataView data, SvmOptions options, TrainerHost host, FitTask task)
    {
        ArgumentNullException.ThrowIfNull(data);
        this.options = options;
        this.host = host;
        bool isRegression = task == FitTask.Regression;
        DataViewType labelType = isRegression ? NumberDataViewType.Single : BooleanDataViewType.Instance;
        reader = new ExampleReader(
            data,
            options.FeatureColumnName,
            options.LabelColumnName,
            labelType,
            options.ExampleWeightColumnName
        )
        {
            Key = task == FitTask.OneClass ? HiddenKey(data, options.LabelColumnName) : null,
            KeepsDigest = options.Streaming || task == FitTask.OneClass,
            Poll = host.ThrowIfCancelled,
        };
        statistics = new LabelStatistics(isRegression);
        if (options.Streaming)
        {
            reader.Scan(statistics);
        }
        else
        {
            reader.Load(ComputePool.Size(options.NumberOfThreads));
            reader.Held.AddTo(statistics);
        }
    }

    public int Features => reader.Features;

    public bool? OnlyLabel => statistics.OnlyLabel;

    public long Digest => reader.Digest;

    /// <summary>The schema's own check of what the stock trainers, which check the rest, are not told of.</summary>
    public static void RequireWeights(SchemaShape schema, SvmOptions options)
    {
        if (options.ExampleWeightColumnName is not { } name)
        {
            return;
        }

        var column = schema.FirstOrDefault(column => column.Name == name);
        if (column.Name is null)
        {
            throw new InputException(
                Data.Headings.NoSuchColumn([.. schema.Select(other => other.Name)], name, "the data")
            );
        }

        if (column.Kind != SchemaShape.Column.VectorKind.Scalar || !column.ItemType.Equals(NumberDataViewType.Single))
        {
            throw new InputException($"the column '{name}' is not one Single in each row, as weights must be");
        }
    }

    public (float[] Weights, SvmFit Fit) Fit()
    {
        if (OnlyLabel is { } only)
        {
            throw new InputException(
                $"every label is {(only ? "true" : "false")}; a classifier needs examples of two classes"
            );
        }

        var problem = statistics.Problem(reader.Features, options);
        var fitting = options.Streaming ? new StreamFitting(problem, reader, options) : Held(problem);
        using var loop = new StepLoop(null, host, null, default);
        loop.Run(fitting);

        // The examples point into the reader's memory.
        GC.KeepAlive(reader);
        var result = fitting.Result();
        host.Log(result.Fit);
        options.OnFit?.Invoke(result.Fit);
        return result;
    }

    /// <summary>One-versus-all hides the column of keys under a Boolean one, in which a missing key is false.</summary>
    private static DataViewSchema.Column? HiddenKey(IDataView data, string label) =>
        data
            .Schema.Where(column =>
                column.Name == label && column.Type is KeyDataViewType { RawType: var raw } && raw == typeof(uint)
            )
            .Cast<DataViewSchema.Column?>()
            .LastOrDefault();

    private Fitting Held(SvmProblem problem)
    {
        var examples = new Example[problem.Rows];
        reader.Held.Fill(problem, examples);
        return Fitting.InMemory(problem, examples, options, new ComputePool(ComputePool.Size(options.NumberOfThreads)));
    }
}

internal enum FitTask
{
    Binary,
    Regression,

    /// <summary>One class against the rest.</summary>
    OneClass,
}
