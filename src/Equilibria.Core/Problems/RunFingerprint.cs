using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Problems;

/// <summary>
/// Identifies a run by its options and its model's source: the text, the values that were given for it, and its tables.
/// Computed numbers enter in single precision, so that a checkpoint still fits on a machine that rounds otherwise.
/// </summary>
internal static class RunFingerprint
{
    public static long Of(Run run)
    {
        var print = OfOptions(run);
        if (run.Problem.Source is { } source)
        {
            source.AddTo(print);
        }
        else
        {
            AddData(print, run.Problem);
            AddValues(print, run.Problem);
        }

        return print.Value;
    }

    public static Fingerprint OfOptions(Run run)
    {
        var print = new Fingerprint();
        var options = run.Options;
        print.AddText(options.Method).Add(options.Seed, run.Budget).Add(run.Tolerance, run.StopsAtTolerance ? 1 : 0);
        if (run.Gap is { } gap)
        {
            print.AddText("gap").Add(gap);
        }

        foreach (string name in options.MethodOptions?.Keys.Order(StringComparer.Ordinal).ToArray() ?? [])
        {
            print.AddText(name).AddText(options.MethodOptions![name]);
        }

        return print;
    }

    public static void AddData(Fingerprint print, Problem problem)
    {
        print.Add<double>(problem.Lower).Add<double>(problem.Upper).Add<double>(problem.Start);
        foreach (var variable in problem.TwoStage is null ? [] : problem.Model.Variables)
        {
            print.Add(variable.IsRecourse);
        }

        print.Add<int>(Indices.Where(problem.Dimension, problem.Model.BelongsToLeader));
        foreach (double[] column in problem.Model.Graph.Columns)
        {
            print.Add<double>(column);
        }

        foreach (var source in problem.Model.Sources)
        {
            // A few quantiles stand for a law.
            Span<double> quantiles = [0.01, 0.3, 0.6, 0.99];
            source.Quantiles(quantiles);
            foreach (double quantile in quantiles)
            {
                print.Add((float)quantile);
            }
        }
    }

    /// <summary>
    /// A model that is made in code has no text. Its expressions' values at one arbitrary point stand for it, and those
    /// do not depend on how the graph has simplified them.
    /// </summary>
    private static void AddValues(Fingerprint print, Problem problem)
    {
        var graph = problem.Model.Graph;
        var random = new RandomSequence(0);
        double[] x = Indices.Select(problem.Dimension, i =>
            Kernels.Clamp(problem.Start[i] + random.NextProbe() / 4, problem.Lower[i], problem.Upper[i])
        );
        var sample = SampleSet.Independent(key: 0, count: 1);
        lock (graph)
        {
            int[] roots = problem.Roots();
            var values = new double[graph.Count];
            foreach (int node in graph.Cone(roots))
            {
                values[node] = graph[node].Op.IsStatistic()
                    ? values[graph[node].A]
                    : Diagnosis.ValueOf(problem.Model, node, x, sample, 0, values);
            }

            Array.ForEach(roots, root => print.Add(double.IsFinite(values[root]) ? (float)values[root] + 0f : 0f));
        }
    }
}
