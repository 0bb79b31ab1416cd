using Equilibria.Algorithms.Auto.OneStage;
using Equilibria.Kkt.TwoStage;
using Equilibria.Problems;
using Equilibria.Reformulation.TwoStage;
using Equilibria.Runtime;
using Equilibria.Verification;

namespace Equilibria.Algorithms.Auto.TwoStage;

/// <summary>
/// Solves the extensive form of some scenarios, by the method for one stage. That is far slower for many scenarios, but
/// it restarts, searches for best responses, and can prove a model unbounded.
/// </summary>
internal sealed class ExtensiveFormSolve
{
    private readonly Run run;
    private readonly ScenarioModel model;
    private readonly Scenarios scenarios;
    private readonly ExtensiveForm form;
    private readonly Run inner;
    private readonly OneStageMethod method;

    public ExtensiveFormSolve(Run run, Scenarios scenarios)
    {
        this.run = run;
        this.scenarios = scenarios;
        model = run.Problem.TwoStage!;
        form = new ExtensiveForm(model, model.Model, scenarios.Draws, scenarios.Weights, ScenarioNames.Label);
        inner = run.Within(new Problem(form.Model));
        method = new OneStageMethod(inner);
    }

    public double Error => method.Error;

    /// <summary>Before the first step.</summary>
    public void StartFrom(ScenarioPoint point)
    {
        var start = new double[form.Model.Variables.Length];
        for (int i = 0; i < model.Model.Variables.Length; i++)
        {
            for (int row = 0; row < scenarios.Count; row++)
            {
                start[form.Variable(i, row)] = point.At(model.Conditions.PlaceOfVariable(i), row);
            }
        }

        method.StartFrom(start);
    }

    /// <summary>Null until it has ended.</summary>
    public Finding? Step()
    {
        long before = inner.Evaluations;
        bool goesOn = method.Step();
        run.Counter.Spend((inner.Evaluations - before) * scenarios.Count);
        return goesOn ? null : Read(method.Conclude(Ending.Finished));
    }

    public ScenarioPoint SoFar() => PointOf([.. method.Point, .. new double[form.Model.Constraints.Length]]);

    public void Transfer(Archive archive)
    {
        archive.Section("inner counter", inner.Counter.Transfer);
        archive.Section("method", method.Transfer);
    }

    private Finding Read(Finding written)
    {
        int variables = form.Model.Variables.Length;
        var point = PointOf([
            .. written.Point,
            .. new double[variables + form.Model.Constraints.Length - written.Point.Length],
        ]);
        var open = written.Undetermined.ToHashSet();
        var stated = model.Stated;
        var finding = Finding.OfFigures(run.Problem, written.Status, point.Figures(model), point);
        finding.Message = written.Message;
        finding.Residual = written.Residual;
        finding.Regrets = written.Regrets?[..stated.Players.Length];
        finding.Warnings.AddRange(written.Warnings);

        // The variables that stand for one planner's means make its map not monotone, though its problem be convex.
        finding.NotMonotone = stated.HasOneOwner ? null : written.NotMonotone;
        finding.Undetermined =
        [
            .. Indices.Where(stated.Variables.Length, i => IsOpen(row => form.Variable(i, row))),
            .. Indices
                .Where(stated.Constraints.Length, k => IsOpen(row => variables + form.Constraint(k, row)))
                .Select(k => stated.Variables.Length + k),
        ];
        if (written.Verdict is not { } basis)
        {
            return finding;
        }

        bool isConvex = basis.Optimality == Optimality.Global || model.IsProvedConvex;
        return finding.Apply(Verifier.Verify(run, new Candidate { Basis = basis, IsConvex = isConvex }));

        bool IsOpen(Func<int, int> copy) => Indices.Where(scenarios.Count, row => open.Contains(copy(row))).Length > 0;
    }

    private ScenarioPoint PointOf(double[] z) => ScenarioPoint.OfExtensiveForm(model, form, scenarios, z);
}
