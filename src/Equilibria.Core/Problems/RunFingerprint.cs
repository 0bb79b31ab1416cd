using Equilibria.Runtime;

namespace Equilibria.Problems;

/// <summary>
/// Identifies a run's problem and options. Computed numbers enter in single precision, so that a checkpoint still fits
/// on a machine that rounds otherwise.
/// </summary>
internal static class RunFingerprint
{
    public static long Of(Run run)
    {
        var print = new Fingerprint();
        AddOptions(print, run);
        AddData(print, run.Problem);
        AddGraph(print, run.Problem);
        return print.Value;
    }

    private static void AddOptions(Fingerprint print, Run run)
    {
        var options = run.Options;
        print.AddText(options.Method).Add(options.Seed, run.Budget).Add(run.Tolerance, run.StopsAtTolerance ? 1 : 0);
        foreach (string name in options.MethodOptions?.Keys.Order(StringComparer.Ordinal).ToArray() ?? [])
        {
            print.AddText(name).AddText(options.MethodOptions![name]);
        }
    }

    private static void AddData(Fingerprint print, Problem problem)
    {
        print.Add<double>(problem.Lower).Add<double>(problem.Upper).Add<double>(problem.Start);
        foreach (var variable in problem.TwoStage is null ? [] : problem.Model.Variables)
        {
            print.Add(variable.IsRecourse);
        }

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

    private static void AddGraph(Fingerprint print, Problem problem)
    {
        var graph = problem.Model.Graph;
        lock (graph)
        {
            foreach (int node in graph.Cone(problem.Roots()))
            {
                print.Add(graph.IsConstant(node) ? (float)graph.Value(node) : (int)graph[node].Op);
            }
        }
    }
}
