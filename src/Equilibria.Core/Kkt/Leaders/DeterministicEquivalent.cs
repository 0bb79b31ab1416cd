using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Compilation;
using Equilibria.Reformulation.Leaders;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Sampling;

namespace Equilibria.Kkt.Leaders;

/// <summary>The scenarios on which leaders are solved for.</summary>
/// <param name="Scenarios">Null for a problem of one stage with all of its own.</param>
/// <param name="Bandwidth">For a sample of one stage, see <see cref="SampleAverage.Smoothed"/>.</param>
internal sealed record LeaderSample(Scenarios? Scenarios, double Bandwidth = 0);

/// <summary>A problem on finitely many scenarios, as a model of one stage in which nothing is sampled.</summary>
internal sealed class DeterministicEquivalent
{
    private readonly Problem problem;
    private readonly Scenarios? scenarios;
    private readonly ExtensiveForm? form;

    /// <summary>With one stage: the model on these scenarios, with nothing smoothed.</summary>
    private readonly ModelData listed;

    /// <summary>Writes a problem out.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="sample">Its scenarios.</param>
    /// <param name="near">The stated variables, near their solution.</param>
    public DeterministicEquivalent(Problem problem, LeaderSample sample, double[] near)
    {
        this.problem = problem;
        scenarios = sample.Scenarios;
        lock (problem.Model.Graph)
        {
            if (problem.TwoStage is { } staged)
            {
                form = new ExtensiveForm(
                    staged,
                    staged.WithMeans,
                    scenarios!.Draws,
                    scenarios.Weights,
                    ScenarioNames.Label
                );
                listed = form.Model;
            }
            else
            {
                listed = scenarios is null
                    ? problem.Model.Copy()
                    : SampleAverage.Of(
                        problem.Model,
                        problem.UsedSources,
                        scenarios.Draws,
                        scenarios.Weights.Column(0)
                    );
            }
        }

        Model = problem is { TwoStage: null, IsSampled: true }
            ? SampleAverage.Smoothed(listed, near, sample.Bandwidth)
            : listed;
    }

    /// <summary>In a graph of its own. Its players begin with the stated ones.</summary>
    public ModelData Model { get; }

    /// <summary>How many scenarios one evaluation of the model covers, beyond those that it counts itself.</summary>
    public int Copies => form is null ? 1 : scenarios!.Count;

    /// <summary>The stated variable that each of the model's is a copy of; −1 for one that stands for a risk.</summary>
    public int[] Origins => field ??= FindOrigins();

    /// <summary>The model's variables, from the stated ones. Recourse is the same in all scenarios.</summary>
    public double[] Expand(ReadOnlySpan<double> stated)
    {
        var x = new double[Model.Variables.Length];
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = Kernels.Clamp(
                Origins[i] < 0 ? 0 : stated[Origins[i]],
                Model.Variables[i].Lower,
                Model.Variables[i].Upper
            );
        }

        return x;
    }

    /// <summary>From the model's variables and multipliers. Null with one stage.</summary>
    public ScenarioPoint? ByScenario(double[] point) =>
        form is null ? null : ScenarioPoint.OfExtensiveForm(problem.TwoStage!, form, scenarios!, point);

    /// <summary>With one stage: the stated costs and reports, on these scenarios.</summary>
    public double[] Outcomes(double[] x, ComputePool pool)
    {
        int[] roots = [.. listed.Costs(), .. listed.ReportValues()];
        var values = new double[roots.Length];
        var samples = scenarios is null ? problem.Scenarios() : SampleSet.Exact(listed.Sources, [0]);
        new MeanEvaluator(new MeanProgram(listed, roots), pool).Evaluate(samples, x, [], [], values);
        return values;
    }

    private int[] FindOrigins()
    {
        var origins = new int[Model.Variables.Length];
        Array.Fill(origins, -1);
        for (int i = 0; i < problem.Dimension; i++)
        {
            for (int row = 0; row < Copies; row++)
            {
                origins[form?.Variable(i, row) ?? i] = i;
            }
        }

        return origins;
    }
}
