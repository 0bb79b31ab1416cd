using Equilibria.Learning.Training;
using Equilibria.Numerics;
using Equilibria.Running;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Equilibria.Learning.Adapters;

/// <summary>Fits one SVM to an <see cref="IDataView"/>.</summary>
internal static class ViewFitter
{
    public static (float[] Weights, SvmFit Fit) Fit(IDataView data, SvmOptions options, bool regression)
    {
        ArgumentNullException.ThrowIfNull(data);
        DataViewType labelType = regression ? NumberDataViewType.Single : BooleanDataViewType.Instance;
        var reader = new ExampleReader(
            data,
            options.FeatureColumnName,
            options.LabelColumnName,
            labelType,
            options.ExampleWeightColumnName
        );
        var census = new Census(regression);
        var fitting = options.Streaming ? Streamed(reader, census, options) : Held(reader, census, options);
        using var loop = new StepLoop(null, null, null, default);
        loop.Run(fitting);

        // The examples point into the reader's memory.
        GC.KeepAlive(reader);
        var result = fitting.Result();
        options.OnFit?.Invoke(result.Fit);
        return result;
    }

    private static StreamFitting Streamed(ExampleReader reader, Census census, SvmOptions options)
    {
        reader.Scan(census);
        return new StreamFitting(census.Problem(reader.Features, options), reader, options);
    }

    private static Fitting Held(ExampleReader reader, Census census, SvmOptions options)
    {
        var examples = new Example[reader.Load().Rows.Count];
        reader.Count(census);
        var problem = census.Problem(reader.Features, options);
        reader.Fill(problem, examples);
        return Fitting.InMemory(problem, examples, options, new Team(Team.Size(options.NumberOfThreads)));
    }
}
