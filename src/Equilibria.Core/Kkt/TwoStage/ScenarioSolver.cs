using Equilibria.Complementarity;
using Equilibria.Runtime;

namespace Equilibria.Kkt.TwoStage;

/// <summary>The <see cref="NewtonSolver"/> on the <see cref="SchurBackEnd"/>.</summary>
internal sealed class ScenarioSolver(SchurBackEnd backEnd, Trace? trace = null) : NewtonSolver(backEnd, trace)
{
    private bool takesShortSteps;

    /// <summary>The first stage of a risk-averse market is often not monotone, so steps need not descend.</summary>
    public static StartStrategy ColdStart => StartStrategy.Cold with { RequiresDescent = false };

    public SchurBackEnd BackEnd { get; } = backEnd;

    public ScenarioSystem System => BackEnd.System;

    /// <summary>Whether it uses <see cref="SolverSettings.ScenariosWithShortSteps"/>.</summary>
    public bool TakesShortSteps
    {
        get => takesShortSteps;
        set => takesShortSteps = value;
    }

    protected override SolverSettings Settings =>
        takesShortSteps ? SolverSettings.ScenariosWithShortSteps : SolverSettings.Scenarios;

    public override void Transfer(Archive archive)
    {
        archive.Transfer("takes short steps", ref takesShortSteps);
        base.Transfer(archive);
    }
}
