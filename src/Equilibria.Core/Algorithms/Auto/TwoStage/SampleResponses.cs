using Equilibria.Kkt.TwoStage;
using Equilibria.LinearAlgebra;
using Equilibria.Modeling;
using Equilibria.Modeling.Analysis;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Verification.BestResponse;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Every player's best response in both stages on one sample, with the others' decisions and the prices held as they
/// are in each scenario.
/// </summary>
internal sealed class SampleResponses
{
    /// <summary>
    /// A price taker with constant returns would gain without limit from the least error in a price. So in a game, the
    /// first stage may move by no more than its largest variable, and recourse by this many times its largest.
    /// </summary>
    private const double RecourseRadius = 10;

    private readonly ScenarioModel model;
    private readonly ScenarioPoint point;

    /// <summary>The stated variables, each as its mean.</summary>
    private readonly double[] x;

    /// <summary>The held recourse is read as further draws, which follow the model's own.</summary>
    private readonly List<Distribution> sources;
    private readonly List<double[]> heldColumns = [];

    private SampleResponses(ScenarioModel model, ScenarioPoint point)
    {
        this.model = model;
        this.point = point;
        sources = [.. model.Stated.Sources];
        x = Indices.Select(model.Stated.Variables.Length, i => point.Mean(model.StatedPlaces[i]));
    }

    /// <summary>
    /// Whether the best response is the model's own solution. It is not where the point may miss a constraint on a
    /// mean.
    /// </summary>
    private bool IsOwnGame => model.Stated.HasOneOwner && !model.HasConstraintOnMean;

    /// <summary>Each player's cost after its best response; NaN where none was found.</summary>
    ///
    /// <param name="run">The run.</param>
    ///
    /// <param name="point">A first stage with its recourse.</param>
    ///
    /// <param name="staysNear">Whether the search starts from the point, since there may be other local optima.</param>
    public static double[] Costs(Run run, ScenarioPoint point, bool staysNear)
    {
        var responses = new SampleResponses(run.Problem.TwoStage!, point);
        var skipped = new bool[run.Problem.Model.Players.Length];
        var problem = responses.IsOwnGame ? run.Problem : responses.Game(skipped);
        var inner = run.Within(problem);
        var solve = new ScenarioSolve(
            inner,
            responses.IsOwnGame ? point.Scenarios : responses.ScenariosOf(problem),
            AnalysisDepth.None
        );
        solve.WarmStart.AddRange(staysNear ? responses.x : []);
        var found = solve.ToEnd();
        run.Counter.Spend(inner.Evaluations);
        return Indices.Select(skipped.Length, p =>
            found.IsVerified && !skipped[p] ? found.Outcomes![p].Value : double.NaN
        );
    }

    private Problem Game(bool[] skipped)
    {
        var stated = model.Stated;
        var bounded = stated with { Constraints = [.. stated.Constraints, .. stated.MovingBounds], MovingBounds = [] };
        var game = UnilateralGame.Of(
            bounded,
            x,
            (graph, i) => stated.Variables[i].IsRecourse ? Held(graph, i) : graph.Constant(x[i]),
            skipped
        );
        game = game with
        {
            Variables = stated.HasOneOwner ? game.Variables : WithinRadius(game.Variables),
            Sources = [.. sources],
        };
        return new Problem(StageAssignment.Assign(game) with { HasStages = true });
    }

    private double[] ValuesOf(int variable) => point.Recourse.Column(model.StatedPlaces[variable]);

    /// <summary>The law only tells the rules of composition which values it takes.</summary>
    private int Held(Graph graph, int variable)
    {
        double[] values = ValuesOf(variable);
        sources.Add(Distribution.Uniform(values.Min(), values.Max()));
        heldColumns.Add(values);
        return graph.Leaf(Op.Draw, sources.Count - 1);
    }

    private VariableData[] WithinRadius(VariableData[] variables)
    {
        double LargestOf(bool isRecourse) =>
            Math.Max(
                1,
                Kernels.MaxAbs(
                    Indices.Select(x.Length, i =>
                        variables[i].HasOwner && variables[i].IsRecourse == isRecourse
                            ? Kernels.MaxAbs(isRecourse ? ValuesOf(i) : [x[i]])
                            : 0
                    )
                )
            );
        double first = LargestOf(isRecourse: false);
        double later = RecourseRadius * Math.Max(first, LargestOf(isRecourse: true));
        return Indices.Select(x.Length, i =>
        {
            var variable = variables[i];
            double radius = variable.IsRecourse ? later : first;
            return variable with
            {
                Lower = double.IsFinite(variable.Lower) ? variable.Lower : x[i] - radius,
                Upper = double.IsFinite(variable.Upper) ? variable.Upper : x[i] + radius,
            };
        });
    }

    private Scenarios ScenariosOf(Problem problem)
    {
        int own = model.Stated.Sources.Length;
        var scenarios = point.Scenarios;
        double[][] columns =
        [
            .. problem.UsedSources.ConvertAll(source =>
                source < own ? scenarios.Draws.Column(model.Sources.IndexOf(source)) : heldColumns[source - own]
            ),
        ];
        return Scenarios.Listed(
            Indices.Select(scenarios.Count, row => Array.ConvertAll(columns, column => column[row])),
            scenarios.Weights.Column(0)
        );
    }
}
